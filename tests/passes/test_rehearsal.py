import math
import tracemalloc

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import hellinger_fidelity, random_clifford

import toggleframe as tf


def decoupled(circuit, backend):
    """The output, its report, and whether it was simulated on the way."""
    steps = []
    out, report = tf.decouple_with_report(circuit, backend, progress=lambda step, *_: steps.append(step))
    return out, report, any(step.startswith("Simulating") for step in steps)


def deep_clifford(backend, width, seed):
    logical = random_clifford(width, seed=seed).to_circuit().measure_all(inplace=False)
    return transpile(logical, backend, seed_transpiler=1)


def ramsey(width, angle=math.pi / 2):
    """Each qubit reads 1 with the probability cos(angle / 2)^2."""
    circuit = QuantumCircuit(width, width)
    circuit.sx(range(width))
    circuit.delay(30, unit="us")
    circuit.rz(angle, range(width))
    circuit.sx(range(width))
    return circuit


@pytest.mark.parametrize("name", ["fake_sherbrooke", "fake_brisbane"])
@pytest.mark.parametrize(("width", "seed"), [(9, 59), (10, 10), (7, 2)])
def test_uniform_counts_are_no_worse_than_without_decoupling(name, width, seed):
    backend = tf.load_backend(name)
    circuit = deep_clifford(backend, width, seed)
    ideal = tf.Emulator(backend, "noiseless").probabilities(circuit)
    emulator = tf.Emulator(backend, "reference", seed=1)
    bare, protected = (
        hellinger_fidelity(ideal, emulator.probabilities(each, draws=64))
        for each in (circuit, tf.decouple(circuit, backend))
    )
    assert protected > bare - 0.001


def test_a_dropped_plan_is_explained_and_leaves_the_plain_schedule():
    backend = tf.load_backend("fake_sherbrooke")
    circuit = deep_clifford(backend, 10, 10)
    out, report, _ = decoupled(circuit, backend)
    assert out == tf.decouple(circuit, backend, "none")
    assert "simulated counts are closer to the ideal ones" in str(report)
    assert decoupled(circuit.remove_final_measurements(inplace=False), backend)[1].pulses_added > 0


@pytest.mark.parametrize("contrast", [0.02, 0.1])
def test_a_faint_fringe_keeps_its_pulses(contrast):
    circuit = ramsey(1, math.acos(contrast))
    circuit.measure(0, 0)
    out, _, _ = decoupled(circuit, "fake_fez")
    ones = tf.Emulator("fake_fez", "reference", seed=1).probabilities(out)["1"]
    assert 2 * ones - 1 == pytest.approx(contrast, rel=0.1)


def test_a_certain_outcome_is_not_simulated():
    circuit = ramsey(3, 0)
    circuit.measure(range(3), range(3))
    _, report, was_simulated = decoupled(circuit, "fake_sherbrooke")
    assert report.pulses_added > 0
    assert not was_simulated


@pytest.mark.parametrize("bits", [[0, 1, 2], [2, 0], [1, 1, 1]])
def test_any_pattern_of_final_measurements_can_be_rehearsed(bits):
    circuit = ramsey(3)
    circuit.measure(range(len(bits)), bits)
    out, _, was_simulated = decoupled(circuit, "fake_sherbrooke")
    noiseless = tf.Emulator("fake_sherbrooke", "noiseless")
    assert was_simulated
    np.testing.assert_allclose(list(noiseless.probabilities(out).values()), 0.5 ** len(set(bits)), atol=1e-5)


def test_a_delay_of_unknown_length_is_not_simulated():
    circuit = ramsey(3)
    circuit.barrier()
    circuit.delay(Parameter("t"), 0)
    circuit.measure(range(3), range(3))
    _, report, was_simulated = decoupled(circuit, "fake_sherbrooke")
    assert report.pulses_added > 0
    assert not was_simulated


def test_a_wide_circuit_with_few_gates_builds_no_state_vector():
    backend, circuit = tf.load_backend("fake_fez"), QuantumCircuit(24, 24)
    circuit.compose(ramsey(1), [0], [0], inplace=True)
    circuit.measure(range(24), range(24))
    tf.decouple(circuit, backend)
    tracemalloc.start()
    tf.decouple(circuit, backend)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24
