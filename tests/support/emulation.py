"""A small device with round numbers, on which the emulator's results have closed forms."""

import math

from qiskit.circuit import Delay, Instruction, Measure, Parameter, QuantumCircuit, Reset
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, Target

from toggleframe import Emulator, NoiseProfile

NS = 1e-9
PAIR_TICKS, MEASURE_TICKS, MEASURE_2_TICKS, RESET_TICKS = 400, 1000, 700, 1100
MEASURE_2 = Instruction("measure_2", 1, 1, [])


def line(width, *, pulse_ticks=0, pair_gates=("cz", "ecr", "cx", "rzz", "iswap"), edges=None):
    """A chain of qubits with a tick of 1 ns. Its pulses are instant unless given a length."""
    gates = get_standard_gate_name_mapping()
    target = Target(num_qubits=width, dt=NS)
    qubits = [(qubit,) for qubit in range(width)]
    edges = [(qubit, qubit + 1) for qubit in range(width - 1)] if edges is None else edges

    def add(operation, ticks, places):
        target.add_instruction(operation, {on: InstructionProperties(ticks * NS) for on in places})

    for name in ("x", "sx", "rx", "h"):
        add(gates[name], pulse_ticks, qubits)
    for name in pair_gates:
        add(gates[name], PAIR_TICKS, [*edges, *(edge[::-1] for edge in edges)])
    add(gates["rz"], 0, qubits)
    add(Measure(), MEASURE_TICKS, qubits)
    add(MEASURE_2, MEASURE_2_TICKS, qubits)
    add(Reset(), RESET_TICKS, qubits)
    target.add_instruction(Delay(Parameter("ticks")), dict.fromkeys(qubits))
    return target


def emulator(width, *, pulse_ticks=0, seed=1, **noise):
    return Emulator(line(width, pulse_ticks=pulse_ticks), NoiseProfile(**noise), seed=seed)


def ramsey(ticks, flips=(), *, width=1):
    """Qubit 0 waits on the equator, flipped at the given ticks. Without noise it reads 0."""
    circuit = QuantumCircuit(width, 1)
    circuit.h(0)
    idle(circuit, 0, ticks, flips)
    circuit.h(0)
    circuit.measure(0, 0)
    return circuit


def idle(circuit, qubit, ticks, flips=()):
    now = 0
    for flip in flips:
        circuit.delay(flip - now, qubit)
        circuit.x(qubit)
        now = flip
    circuit.delay(ticks - now, qubit)


def coherence(backend, circuit, **options):
    """P(0) - P(1) of a circuit with one classical bit."""
    return 1 - 2 * backend.probabilities(circuit, **options).get("1", 0)


def frequencies(backend, circuit, shots=4000, **options):
    counts = backend.run(circuit, shots=shots, **options).result().get_counts()
    return {key: count / shots for key, count in counts.items()}


def assert_sampled_from(found, expected, shots=4000):
    """Every frequency is within 4.5 standard errors, and no impossible outcome occurs."""
    for key in {*found, *expected}:
        chance = min(expected.get(key, 0), 1)
        margin = 4.5 * math.sqrt(chance * (1 - chance) / shots) + (1.5 / shots if chance else 0)
        assert abs(found.get(key, 0) - chance) <= margin, (key, found, expected)
