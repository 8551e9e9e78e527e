"""Simulated gain from decoupling in dynamic circuits.

Each circuit has one right outcome, and the table gives the share of shots that miss it. The noise is the
reference profile, calibrated, with its feed-forward latency of 600 ns. Every shot has its own noise draw, so
a share p has the standard error sqrt(p / SHOTS). Nothing here depends on timing.

- Teleportation moves |+> along a chain twice, with corrections by feed-forward, and reads it in X.
- The long-range CNOT joins the ends of a chain of seven by measurement and feed-forward. It acts on |+>|0>,
  and the Bell pair is read in XX.
- The repetition code holds (|000> + |111>) through three syndrome rounds, with resets and a correction in
  each, and is read in XXX.
"""

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.classical import expr

import toggleframe as tf

SHOTS = 20_000
DEVICES = ("fake_sherbrooke", "fake_boston")
CHAIN = [1, 2, 3, 4, 5, 6, 7]  # Coupled in a line on both.
STRATEGIES = {
    "none": {"sequence": "none"},
    "XY4": {"sequence": "XY4"},
    "auto": {},
    "auto, stretch": {"stretch": True},
}


def with_parity_in_x(circuit, qubits):
    """Read these qubits in X into the last register, whose parity is even without noise."""
    circuit.add_register(outcome := ClassicalRegister(len(qubits), "outcome"))
    circuit.h(qubits)
    circuit.measure(qubits, outcome)
    return circuit


def teleportation():
    circuit = QuantumCircuit(5, 2)
    circuit.h(0)
    for source in (0, 2):
        circuit.h(source + 1)
        circuit.cx(source + 1, source + 2)
        circuit.cx(source, source + 1)
        circuit.h(source)
        circuit.measure([source, source + 1], [0, 1])
        with circuit.if_test((1, True)):
            circuit.x(source + 2)
        with circuit.if_test((0, True)):
            circuit.z(source + 2)
    return with_parity_in_x(circuit, [4])


def long_range_cnot():
    circuit = QuantumCircuit(7, 5)
    circuit.h([0, 2, 4])
    for control in (0, 2, 4, 1, 3, 5):
        circuit.cx(control, control + 1)
    circuit.h([1, 3, 5])
    circuit.measure(range(1, 6), range(5))
    bits = circuit.clbits
    with circuit.if_test(expr.bit_xor(expr.bit_xor(bits[0], bits[2]), bits[4])):
        circuit.z(0)
    with circuit.if_test(expr.bit_xor(bits[1], bits[3])):
        circuit.x(6)
    return with_parity_in_x(circuit, [0, 6])


def repetition_code():
    circuit = QuantumCircuit(QuantumRegister(5), syndrome := ClassicalRegister(2, "syndrome"))
    circuit.h(2)
    for control, target in ((2, 1), (2, 3), (1, 0), (3, 4), (2, 1), (2, 3)):
        circuit.cx(control, target)
    for _ in range(3):
        for control, target in ((0, 1), (2, 3), (2, 1), (4, 3)):
            circuit.cx(control, target)
        circuit.measure([1, 3], syndrome)
        circuit.reset([1, 3])
        for value, qubit in ((1, 0), (3, 2), (2, 4)):
            with circuit.if_test((syndrome, value)):
                circuit.x(qubit)
    return with_parity_in_x(circuit, [0, 2, 4])


CIRCUITS = {
    "teleportation": teleportation,
    "long-range CNOT": long_range_cnot,
    "repetition code": repetition_code,
}


def failures(circuit, device, strategies, *, noise="reference", shots=SHOTS):
    """For each strategy, the share of shots with odd parity."""
    backend = tf.load_backend(device)
    native = transpile(circuit, backend, initial_layout=CHAIN[: circuit.num_qubits], seed_transpiler=1)
    emulator = tf.Emulator(backend, noise, seed=1)
    shares = []
    for strategy in strategies:
        decoupled = tf.decouple(native, emulator, **STRATEGIES[strategy])
        counts = emulator.run(decoupled, shots=shots).result().get_counts()
        shares.append(sum(count for key, count in counts.items() if key.split()[0].count("1") % 2) / shots)
    return shares


if __name__ == "__main__":
    print(f"| device | circuit | {' | '.join(STRATEGIES)} |\n|---|---|{'---|' * len(STRATEGIES)}")
    for device in DEVICES:
        for name, build in CIRCUITS.items():
            shares = failures(build(), device, STRATEGIES)
            print(f"| {device} | {name} | {' | '.join(f'{share:.4f}' for share in shares)} |")
