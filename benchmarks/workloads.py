"""Circuits of 5 to 12 qubits: some with one right answer, and some with a broad distribution."""

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import grover_operator, quantum_volume
from qiskit.quantum_info import random_clifford
from qiskit.synthesis import adder_ripple_c04, synth_qft_full


def measured(circuit):
    circuit.measure_all()
    return circuit


def mirrored(half):
    circuit = half.copy()
    circuit.barrier()
    return circuit.compose(half.inverse())


def ghz(n):
    circuit = QuantumCircuit(n)
    circuit.h(0)
    for q in range(n - 1):
        circuit.cx(q, q + 1)
    return circuit


def bernstein_vazirani(n):
    circuit = QuantumCircuit(n, n - 1)
    circuit.x(n - 1)
    circuit.h(range(n))
    circuit.cx([q for q in range(n - 1) if q % 4 != 2], n - 1)
    circuit.h(range(n - 1))
    circuit.measure(range(n - 1), range(n - 1))
    return circuit


def inverse_fourier(n, value):
    circuit = QuantumCircuit(n)
    circuit.h(range(n))
    for q in range(n):
        circuit.p(2 * math.pi * value / 2 ** (n - q), q)
    return circuit.compose(synth_qft_full(n, inverse=True))


def phase_estimation(n, phase):
    circuit = QuantumCircuit(n, n - 1)
    circuit.x(n - 1)
    circuit.h(range(n - 1))
    for q in range(n - 1):
        circuit.cp(2 * math.pi * phase * 2**q, q, n - 1)
    circuit.compose(synth_qft_full(n - 1, inverse=True), range(n - 1), inplace=True)
    circuit.measure(range(n - 1), range(n - 1))
    return circuit


def adder(bits):
    circuit = QuantumCircuit(2 * bits + 2)
    circuit.x([0, 2, bits])
    circuit.h(1)
    return circuit.compose(adder_ripple_c04(bits))


def grover(n):
    oracle = QuantumCircuit(n)
    oracle.x(1)
    oracle.mcp(math.pi, list(range(n - 1)), n - 1)
    oracle.x(1)
    circuit = QuantumCircuit(n)
    circuit.h(range(n))
    return circuit.compose(grover_operator(oracle))


def w_state(n):
    circuit = QuantumCircuit(n)
    circuit.x(0)
    for q in range(n - 1):
        circuit.cry(2 * math.acos(1 / math.sqrt(n - q)), q, q + 1)
        circuit.cx(q + 1, q)
    return circuit


def hidden_shift(n):
    circuit = QuantumCircuit(n)
    shift = list(range(0, n, 3))
    for is_shifted in (True, False):
        circuit.h(range(n))
        for step in range(3):
            if step == 1:
                circuit.cz(range(n // 2), range(n // 2, n))
            elif is_shifted:
                circuit.x(shift)
        circuit.barrier()
    circuit.h(range(n))
    return circuit


def qaoa_ring(n, layers):
    circuit = QuantumCircuit(n)
    circuit.h(range(n))
    for layer in range(layers):
        for q in range(n):
            circuit.rzz(0.6 + 0.4 * layer, q, (q + 1) % n)
        circuit.rx(-1.1 + 0.5 * layer, range(n))
    return circuit


def ising(n, steps):
    circuit = QuantumCircuit(n)
    circuit.x(range(0, n, 2))
    for _ in range(steps):
        circuit.rx(0.5, range(n))
        for q in [*range(0, n - 1, 2), *range(1, n - 1, 2)]:
            circuit.rzz(0.7, q, q + 1)
    return circuit


def ladder_ansatz(n, layers, seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(n)
    for _ in range(layers):
        for q in range(n):
            circuit.ry(rng.uniform(0, math.pi), q)
            circuit.rz(rng.uniform(0, math.pi), q)
        for q in range(n - 1):
            circuit.cx(q, q + 1)
    return circuit


def small_circuits():
    return {
        "GHZ 10": measured(ghz(10)),
        "GHZ and back 12": measured(mirrored(ghz(12))),
        "Bernstein-Vazirani 9": bernstein_vazirani(9),
        "inverse QFT 6": measured(inverse_fourier(6, 41)),
        "phase estimation 7": phase_estimation(7, 0.3),
        "adder 8": measured(adder(3)),
        "Grover 5": measured(grover(5)),
        "W state 9": measured(w_state(9)),
        "hidden shift 8": measured(hidden_shift(8)),
        "QAOA ring 8": measured(qaoa_ring(8, 2)),
        "Ising 10": measured(ising(10, 4)),
        "ansatz 7": measured(ladder_ansatz(7, 3, seed=1)),
        "ansatz and back 8": measured(mirrored(ladder_ansatz(8, 2, seed=2))),
        "quantum volume 6": measured(quantum_volume(6, seed=3)),
    }


def near_uniform_circuits():
    return {
        "QFT 9 of zeros": measured(synth_qft_full(9)),
        "Grover 7": measured(grover(7)),
        "Grover 10": measured(grover(10)),
        "Clifford 9": measured(random_clifford(9, seed=59).to_circuit()),
    }
