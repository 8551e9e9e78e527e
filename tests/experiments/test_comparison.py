import math

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.quantum_info import hellinger_fidelity

import toggleframe as tf
from toggleframe.experiments import NotSubmitted

BACKEND = "fake_manila"
DETUNING = tf.NoiseProfile(detuning_std_hz=10e3)


def ramsey(microseconds=20):
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.delay(microseconds, 0, "us")
    circuit.h(0)
    circuit.measure(0, 0)
    return circuit


def test_free_decay_is_gaussian_and_an_echo_undoes_it():
    result = tf.compare(ramsey(), BACKEND, "none,XY4,KDD,auto", noise=DETUNING)
    low, high = result["none"].interval
    assert low < (1 + math.exp(-((2 * math.pi * 10e3 * 20e-6) ** 2) / 2)) / 2 < high < low + 0.04
    assert all(score.fidelity > 0.998 for score in result.scores[1:])
    assert [score.pulses_added for score in result.scores[:3]] == [0, 4, 20]
    assert {score.duration for score in result.scores} == {result["none"].duration}
    assert result["none"].duration == pytest.approx(20e-6 + 2 * 35.6e-9 + 5.35e-6, rel=1e-3)
    assert (result.simulated, result.job_id, result.best.strategy != "none") == (True, None, True)
    assert "simulated fidelity" in str(result)


def test_the_score_is_qiskits_hellinger_fidelity_of_the_counts():
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(1, "a"), ClassicalRegister(3, "b"))
    circuit.ry(math.pi / 3, 0)
    circuit.cx(0, 2)
    circuit.x(1)
    circuit.measure([0, 1, 2], [3, 0, 1])
    (score,) = tf.compare(circuit, BACKEND, "none", shots=1000).scores
    assert sum(score.counts.values()) == 1000
    assert score.fidelity == pytest.approx(hellinger_fidelity(score.counts, {"0001": 0.75, "1011": 0.25}))
    assert 0.7 < score.fidelity < 0.99


def test_an_expected_string_has_bit_0_on_the_right():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.measure_all()
    result = tf.compare(circuit, BACKEND, "none", expect="0 01", shots=500)
    assert result["none"].fidelity == pytest.approx(result["none"].counts["001"] / 500)
    assert "simulated P(001)" in str(result)


def test_seeds():
    first, again, other = (tf.compare(ramsey(), BACKEND, "none", noise=DETUNING, seed=s) for s in (1, 1, 2))
    assert first == again != other


def test_an_emulator_brings_its_own_noise():
    emulator = tf.Emulator(tf.load_backend(BACKEND), noise=tf.NoiseProfile(frequency_offset_hz=25e3))
    assert tf.compare(ramsey(), emulator, "none", shots=200)["none"].fidelity < 0.01


def test_options_reach_named_sequences_only():
    strategies = ["none", "auto", tf.sequence("XY4")]
    result = tf.compare(ramsey(), BACKEND, strategies, shots=8, cycles=3, initial_layout=[3])
    assert (result["XY4"].pulses_added, result["none"].pulses_added, result.qubits) == (12, 0, (3,))


def test_teleportation_gains_from_decoupling_the_spectator():
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1])
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 1)):
        circuit.x(2)
    with circuit.if_test((0, 1)):
        circuit.z(2)
    circuit.h(2)
    circuit.measure(2, 2)
    noise = tf.NoiseProfile(detuning_std_hz=40e3)
    result = tf.compare(circuit, BACKEND, "none,XY4,auto", noise=noise, shots=512)
    assert result.ideal_sampled
    assert result["none"].interval[1] < 0.85
    assert min(result["XY4"].fidelity, result["auto"].fidelity) > 0.95


def test_too_few_shots_are_pointed_out():
    circuit = QuantumCircuit(5)
    circuit.h(range(5))
    circuit.measure_all()
    result = tf.compare(circuit, BACKEND, "none", noise="noiseless", shots=32)
    assert result["none"].fidelity < 0.8
    assert result["none"].interval[1] == 1
    assert f"a perfect device would score {result.ceiling:.3f}" in str(result)


@pytest.mark.parametrize("backend", [BACKEND, tf.load_backend().target], ids=["snapshot", "target"])
def test_a_dry_run_needs_no_hardware(backend):
    with pytest.raises(NotSubmitted) as stop:
        tf.compare(ramsey(), backend, "none,XY4", shots=100, confirm=False)
    assert (stop.value.estimate.circuits, stop.value.estimate.shots) == (2, 100)


def unmeasured():
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    return circuit


def unbound():
    circuit = ramsey()
    circuit.rz(Parameter("a"), 0)
    return circuit


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"circuit": QuantumCircuit(2)}, "no measurements.*measure_all"),
        ({"circuit": unmeasured()}, "no measurements"),
        ({"circuit": unbound()}, "parameter a has no value"),
        ({"circuit": "bell.qasm"}, "one QuantumCircuit, not str"),
        ({"backend": "fake_manilla"}, "Did you mean fake_manila"),
        ({"strategies": []}, "no strategies"),
        ({"strategies": "XY4,xy4"}, "XY4 is used twice"),
        ({"strategies": [4]}, "A sequence is an expression"),
        ({"strategies": "none,U5"}, "XY4\\(U5\\)"),
        ({"expect": "01"}, "string of 1 zeros and ones"),
        ({"expect": 1}, "string of 1 zeros and ones"),
        ({"shots": 0}, "shots must be a whole number"),
        ({"shots": 1e3}, "shots must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"noise": "drifed"}, "Did you mean drifted"),
        ({"job": "abc"}, "simulated, so it has no job abc"),
        ({"confirm": "no"}, "confirm must be"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(tf.ToggleframeError, match=message):
        tf.compare(**{"circuit": ramsey(), "backend": BACKEND, **changes})
