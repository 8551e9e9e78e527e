"""The kinds of fault that users report against other decoupling passes. Control flow is tested elsewhere."""

import cProfile
import itertools
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

import toggleframe as tf
from tests.support import circuits as oracle

both_ways = pytest.mark.parametrize("sequence", ["XY4", "auto"])


@pytest.fixture
def eagle():
    return tf.load_backend("fake_sherbrooke").target


@pytest.fixture
def heron():
    return tf.load_backend("fake_boston").target


def small_target(width, edges=(), *, without_delay=()):
    qubits = [(qubit,) for qubit in range(width)]
    target = Target(num_qubits=width, dt=1e-9, qubit_properties=[QubitProperties(2e-4, 2e-4)] * width)
    gates = [(XGate(), 20), (SXGate(), 20), (RZGate(Parameter("a")), 0), (Measure(), 900), (Reset(), 900)]
    for gate, ticks in gates:
        target.add_instruction(gate, dict.fromkeys(qubits, InstructionProperties(ticks * 1e-9, 1e-5)))
    if edges:
        target.add_instruction(CZGate(), dict.fromkeys(edges, InstructionProperties(60e-9, 1e-3)))
    target.add_instruction(Delay(Parameter("t")), {on: None for on in qubits if on[0] not in without_delay})
    return target


def names_on(circuit, qubit):
    return [name for name, qubits, *_ in oracle.listing(circuit) if qubit in qubits]


@both_ways
@pytest.mark.parametrize(("wait", "unit"), [(20_001, "dt"), (20_015, "dt"), (4.321, "us"), (1, "dt")])
def test_a_delay_off_the_grid_is_rounded_up_and_the_report_says_so(eagle, sequence, wait, unit):
    circuit = oracle.ramsey([0], wait, unit=unit)
    out, report = tf.decouple_with_report(circuit, eagle, sequence)
    oracle.assert_runnable(out, eagle)
    assert 0 < oracle.duration(out, eagle) - oracle.duration(circuit, eagle) < 16
    assert "grid of 16 dt" in str(report)


@pytest.mark.parametrize("device", ["fake_sherbrooke", "fake_boston"])
@pytest.mark.parametrize("options", [{}, {"timing": "staggered"}, {"timing": "optimized"}])
def test_no_added_delay_is_shorter_than_the_target_allows(device, options):
    target = tf.load_backend(device).target
    pulse, filled = oracle.duration(oracle.ramsey([0]), target) // 2, 0
    for spare in range(0, 14 * target.min_length, 3 * target.pulse_alignment):
        out = tf.decouple(oracle.ramsey([0, 1], 4 * pulse + spare), target, "XY4", **options)
        waits = [event.end - event.start for event in oracle.walk(out, target) if event.name == "delay"]
        assert all(wait >= target.min_length for wait in waits), (spare, waits)
        filled += "x" in out.count_ops()
    assert filled


def test_y_is_one_x_pulse_between_opposite_frame_changes(eagle):
    assert "y" not in eagle
    out = tf.decouple(oracle.ramsey([0], 16_000), eagle, "XY4")
    played = oracle.pulses(out, eagle, 0, ("x", "sx"))
    # With Y as rz(pi) and x, the phases would be 0, 180, 180, 0.
    expected = [("sx", 0), ("x", 0), ("x", 90), ("x", 0), ("x", 90), ("sx", 0)]
    assert [(pulse.name, pulse.phase) for pulse in played] == expected


@both_ways
@pytest.mark.parametrize("interruption", ["measure", "reset"])
def test_a_spectator_is_decoupled_during_a_measurement_or_reset(eagle, sequence, interruption):
    circuit = QuantumCircuit(2, 2)
    circuit.sx([0, 1])
    circuit.barrier()
    for _ in range(3):
        circuit.measure(0, 0) if interruption == "measure" else circuit.reset(0)
    circuit.barrier()
    circuit.sx([0, 1])
    circuit.measure([0, 1], [0, 1])
    out = tf.decouple(circuit, eagle, sequence)
    oracle.assert_runnable(out, eagle)
    busy = oracle.pulses(out, eagle, 0, (interruption,))
    assert any(busy[0].start <= pulse.start < busy[2].end for pulse in oracle.pulses(out, eagle, 1))
    assert out.count_ops()[interruption] == circuit.count_ops()[interruption]


@pytest.mark.parametrize("sequence", ["XX", "XpXm", "XY4", "XY8", "UR6", "UDD6", "KDD", "auto"])
def test_global_phase_and_unbound_parameters(heron, sequence):
    angle, phase = Parameter("angle"), Parameter("phase")
    circuit = QuantumCircuit(1, global_phase=2 * phase)
    circuit.sx(0)
    circuit.delay(2000, 0)
    circuit.rz(angle, 0)
    circuit.delay(2000, 0)
    circuit.sx(0)
    out = tf.decouple(circuit, heron, sequence)
    assert "x" in out.count_ops()
    assert list(out.parameters) == [angle, phase]
    oracle.assert_same_unitary(out, circuit, [0])


@both_ways
def test_observables_land_on_the_same_qubits(eagle, sequence):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    for pair in itertools.combinations(range(3), 2):
        circuit.cx(*pair)
    routed = transpile(
        circuit, target=eagle, initial_layout=[41, 40, 39], optimization_level=1, seed_transpiler=1
    )
    assert routed.layout.final_index_layout() != [41, 40, 39]
    out = tf.decouple(routed, eagle, sequence)
    observable = SparsePauliOp("XYZ")
    assert observable.apply_layout(out.layout) == observable.apply_layout(routed.layout)
    oracle.assert_same_unitary(out, routed, [39, 40, 41])


@both_ways
def test_a_native_circuit_without_a_layout_is_not_renumbered(heron, sequence):
    circuit = oracle.ramsey([7], 4000)
    out = tf.decouple(circuit, heron, sequence)
    assert out.qubits == circuit.qubits
    assert {event.qubits for event in oracle.walk(out, heron)} == {(7,)}


@both_ways
def test_only_qubits_with_a_state_to_protect_get_pulses(sequence):
    unused, late, reset, measured, no_delay, waiting = range(6)
    target = small_target(6, without_delay=[no_delay])
    circuit = QuantumCircuit(6, 2)
    circuit.sx([reset, measured, no_delay, waiting])
    circuit.reset(reset)
    circuit.measure(measured, 0)
    circuit.barrier()
    circuit.delay(20_000, waiting)
    circuit.barrier()
    circuit.sx([late, reset, no_delay, waiting])
    circuit.measure(waiting, 1)
    out = tf.decouple(circuit, target, sequence)
    oracle.assert_runnable(out, target)
    assert {event.qubits for event in oracle.walk(out, target) if event.name == "x"} == {(waiting,)}
    assert names_on(out, unused) == ["barrier"] * 2
    assert names_on(out, measured)[-3:] == ["measure", "barrier", "barrier"]
    assert "delay" not in names_on(out, no_delay)


@both_ways
@pytest.mark.parametrize(
    ("wait", "unit"), [(8e-6, "s"), (0.008, "ms"), (8, "us"), (8000, "ns"), (2000, "dt")]
)
def test_the_circuit_gets_no_longer_whatever_the_unit(heron, sequence, wait, unit):
    out = tf.decouple(oracle.ramsey([0, 1], wait, unit=unit), heron, sequence)
    assert oracle.duration(out, heron) == 8 + 2000 + 8
    assert "x" in out.count_ops()
    assert "barrier" not in out.count_ops()


@pytest.mark.parametrize("count", [6, 10, 14, 22])
@pytest.mark.parametrize("family", ["UR", "UDD"])
def test_spacings_that_do_not_sum_to_exactly_one(eagle, family, count):
    circuit = oracle.ramsey([0], 160_000)
    out = tf.decouple(circuit, eagle, f"{family}{count}")
    assert oracle.duration(out, eagle) == oracle.duration(circuit, eagle)
    # A sequence's delays share out the time that its pulses leave free.
    free = 160_000 - 256 * count
    waited = [(pulse.start - 256 * done) / free for done, pulse in enumerate(oracle.pulses(out, eagle, 0), 1)]
    places = np.arange(1, count + 1)
    expected = (places - 0.5) / count if family == "UR" else np.sin(math.pi * places / (2 * count + 2)) ** 2
    np.testing.assert_allclose(waited, expected, rtol=0, atol=16 / free)


def test_adjacent_delays_and_id_gates_are_one_window(eagle):
    circuit = QuantumCircuit(1)
    circuit.sx(0)
    for _ in range(4):  # No piece has room for two pulses.
        circuit.delay(320, 0)
        circuit.id(0)
    circuit.sx(0)
    out, report = tf.decouple_with_report(circuit, eagle, "XY4")
    assert (report.windows_found, report.windows_filled) == (1, 1)
    whole = tf.decouple(oracle.ramsey([0], 4 * (320 + 256)), eagle, "XY4")
    assert oracle.walk(out, eagle) == oracle.walk(whole, eagle)


def test_every_skipped_window_has_its_reason():
    circuit = QuantumCircuit(5, 1)
    circuit.sx([0, 1, 3, 4])
    circuit.measure(3, 0)
    circuit.delay(30, 0)
    circuit.delay(5000, [1, 2, 3, 4])
    circuit.sx([0, 1, 2, 4])
    _, report = tf.decouple_with_report(circuit, small_target(5), "XY4", qubits=[0, 2, 3, 4])
    for qubit, words in enumerate(["too short", "not selected", "initial", "final measurement"]):
        assert any(window.qubit == qubit and words in window.skipped for window in report.windows)
        assert words in str(report)
    assert [window.qubit for window in report.windows if not window.skipped] == [4]
    assert report.windows_found == len(report.windows) == 1 + sum(report.skipped.values())


MAPS = {
    "triangle": [(0, 1), (1, 2), (2, 0)],
    "five-ring": [(qubit, (qubit + 1) % 5) for qubit in range(5)],
    "all-to-all": list(itertools.permutations(range(4), 2)),
    "star, one way": [(leaf, 0) for leaf in range(1, 5)],
    "islands": [(0, 1), (3, 4)],
}


@pytest.mark.parametrize("shape", MAPS)
@pytest.mark.parametrize("options", [{}, {"cycles": 3}, {"max_spacing": 1e-6}], ids=str)
@pytest.mark.parametrize("sequence", ["XX", "XY4"])
def test_staggering_cancels_z_and_zz_on_any_map(shape, options, sequence):
    width, wait = 1 + max(map(max, MAPS[shape])), 19_200
    target, circuit = small_target(width, MAPS[shape]), oracle.ramsey(list(range(width)), wait)
    out = tf.decouple(circuit, target, sequence, timing="staggered", **options)
    oracle.assert_same_unitary(out, circuit, range(width))
    assert oracle.duration(out, target) == oracle.duration(circuit, target)
    signs = np.ones((width, wait))
    for pulse in oracle.walk(out, target):
        if pulse.name == "x":
            signs[pulse.qubits[0], (pulse.start + pulse.end) // 2 - 20 :] *= -1
    # Without staggering, neighbours' signs agree throughout and the mean of their product is 1.
    assert max(abs(np.mean(signs[a] * signs[b])) for a, b in MAPS[shape]) < 0.02
    assert np.abs(signs.mean(axis=1)).max() < 0.02


def test_staggering_needs_no_coupling_map():
    out = tf.decouple(oracle.ramsey([0, 1], 4000), small_target(2), "XY4", timing="staggered", cycles=2)
    assert out.count_ops()["x"] >= 16


@both_ways
def test_work_grows_no_faster_than_the_circuit(heron, sequence):
    """Counts Python's calls, which do not vary between runs. benchmarks/ times the compiled kernels."""

    def calls(layers):
        circuit = QuantumCircuit(3)
        for layer in range(layers):
            circuit.sx([0, 1, 2])
            circuit.cz(layer % 2, layer % 2 + 1)
            circuit.delay(500 + layer, layer % 3)
        with cProfile.Profile() as profile:
            tf.decouple(circuit, heron, sequence)
        return sum(entry.callcount for entry in profile.getstats())

    calls(4)  # Compiles the kernels and fills the caches.
    assert calls(400) < 11 * calls(40)
