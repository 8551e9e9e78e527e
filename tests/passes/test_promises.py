"""What `decouple` promises of every circuit, checked by oracles that share no code with the passes."""

import copy
import functools
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager

import toggleframe as tf
from tests.support import circuits as oracle
from toggleframe import passes

REQUESTS = {
    "XY4": {"sequence": "XY4"},
    "list": {"sequence": "KDD,XY4,XpXm"},
    "staggered": {"sequence": "UR6,XX", "timing": "staggered", "cycles": 2},
    "spacing": {"sequence": "XY8", "max_spacing": 300e-9},
    "uneven": {"sequence": "UDD4"},
    "optimized": {"sequence": "XY8,XY4", "timing": "optimized"},
    "other angles": {"sequence": "MAS(P3_4)"},
    "auto": {},
}
X, Y = 0, 90
PUBLISHED_PHASES = {
    "XX": [X, X],
    "XpXm": [X, X + 180],
    "XY4": [X, Y, X, Y],
    "XY8": [X, Y, X, Y, Y, X, Y, X],
    "XY16": [phase + turn for turn in (0, 180) for phase in (X, Y, X, Y, Y, X, Y, X)],
    "KDD": [outer + inner for outer in (X, Y, X, Y) for inner in (30, 0, 90, 0, 30)],
}
SEEDS = range(3)


@pytest.fixture(params=oracle.DEVICES)
def backend(request):
    return tf.load_backend(request.param)


@functools.cache
def sample(backend, seed, **options):
    return oracle.random_native_circuit(backend.target, seed, **options)


def assert_same_phases(actual, expected):
    turns = [np.exp(1j * np.radians(phases)) for phases in (actual, expected)]
    np.testing.assert_allclose(*turns, rtol=0, atol=1e-6)


@pytest.mark.parametrize("asked", REQUESTS)
def test_only_idle_time_changes(backend, asked):
    target, added = backend.target, 0
    for seed in SEEDS:
        circuit, qubits = sample(backend, seed, parameters=seed == 2)
        before = copy.deepcopy(circuit)
        out = tf.decouple(circuit, backend, **REQUESTS[asked])

        oracle.assert_same_unitary(out, circuit, qubits)
        oracle.assert_runnable(out, target)
        assert oracle.duration(out, target) <= oracle.duration(circuit, target)
        assert (out.layout, out.qregs, out.cregs) == (circuit.layout, circuit.qregs, circuit.cregs)
        assert (out.name, out.metadata) == ("random", {"seed": seed})
        assert list(out.parameters) == list(circuit.parameters)
        for kept in ("measure", "barrier", oracle.entangler(target)):
            rows = [sorted(row for row in oracle.listing(c) if row[0] == kept) for c in (out, circuit)]
            assert rows[0] == rows[1]

        out.metadata["changed"] = True
        assert oracle.listing(circuit) == oracle.listing(before)
        assert (circuit.global_phase, circuit.metadata) == (before.global_phase, before.metadata)
        added += sum(out.count_ops().get(n, 0) - circuit.count_ops().get(n, 0) for n in ("x", "sx"))
    assert added > 0


@pytest.mark.parametrize("asked", ["list", "auto"])
def test_off_grid_delays_are_rounded_and_reported(backend, asked):
    target = backend.target
    for seed in SEEDS:
        circuit, qubits = sample(backend, seed, off_grid=True)
        out, report = tf.decouple_with_report(circuit, backend, **REQUESTS[asked])
        oracle.assert_same_unitary(out, circuit, qubits)
        oracle.assert_runnable(out, target)
        growth = oracle.duration(out, target) - oracle.duration(circuit, target)
        assert growth <= circuit.count_ops()["delay"] * (target.pulse_alignment - 1)
        assert growth <= 0 or "rounded" in str(report)


@pytest.mark.parametrize("name", PUBLISHED_PHASES)
def test_the_published_phases_are_played_at_even_times(backend, name):
    target = backend.target
    [qubit] = oracle.healthy_chain(target, 1)
    wait = 16 * round(8e-6 / target.dt / 16)
    played = oracle.pulses(tf.decouple(oracle.ramsey([qubit], wait), backend, name), target, qubit)
    assert_same_phases([pulse.phase for pulse in played], PUBLISHED_PHASES[name])
    gaps = np.diff([pulse.start for pulse in played])
    np.testing.assert_allclose(gaps, wait / len(played), rtol=0, atol=target.pulse_alignment)


@pytest.mark.parametrize("asked", ["XY4", "list", "staggered", "spacing", "uneven", "optimized"])
def test_each_window_plays_what_the_report_says(backend, asked):
    target, checked = backend.target, 0
    for seed in SEEDS:
        circuit, _ = sample(backend, seed)
        out, report = tf.decouple_with_report(circuit, backend, **REQUESTS[asked])
        events = [event for event in oracle.walk(out, target) if event.name == "x"]
        inside = 0
        for window in report.windows:
            start, end = round(window.start / target.dt), round((window.start + window.duration) / target.dt)
            played = [
                e.phase for e in events if e.qubits == (window.qubit,) and start <= e.start < e.end <= end
            ]
            assert bool(played) == bool(window.sequence) != bool(window.skipped)
            if played:
                axes = [pulse.axis for pulse in tf.sequence(window.sequence).pulses]
                cycle = [math.degrees(math.atan2(y, x)) for x, y, _ in axes]
                # The circuit's own rz gates turn the whole window's frame.
                offset = played[0] - cycle[0]
                assert_same_phases(np.subtract(played, offset), cycle * (len(played) // len(cycle)))
                inside += len(played)
        assert inside == report.pulses_added == len(events) - circuit.count_ops().get("x", 0)
        assert report.duration == pytest.approx(oracle.duration(out, target) * target.dt)
        checked += inside
    assert checked > 0


@pytest.mark.parametrize("asked", ["list", "auto"])
def test_the_time_that_a_user_asked_for_is_kept(backend, asked):
    target = backend.target
    first, second = oracle.healthy_chain(target, 2)
    short, long = (16 * round(seconds / target.dt / 16) for seconds in (2e-6, 9e-6))
    circuit = QuantumCircuit(target.num_qubits)
    circuit.compose(oracle.ramsey([first], short), inplace=True)
    circuit.compose(oracle.ramsey([second], long), inplace=True)
    out = tf.decouple(circuit, backend, **REQUESTS[asked])
    for qubit, wait in ((first, short), (second, long)):
        played = oracle.pulses(out, target, qubit, ("x", "sx"))
        assert played[-1].start - played[0].end >= wait


def test_inserting_and_nesting_is_inserting_the_nested_sequence(backend):
    target = backend.target
    qubits = oracle.healthy_chain(target, 2)
    circuit = oracle.ramsey(qubits, 16 * round(7e-6 / target.dt / 16))
    stages = [
        passes.InsertDecoupling(backend, "XY4"),
        passes.NestPulses(backend, "U5"),
        passes.LowerPulses(backend),
    ]
    nested, direct = PassManager(stages).run(circuit), tf.decouple(circuit, backend, "KDD")
    oracle.assert_same_unitary(nested, circuit, qubits)
    oracle.assert_runnable(nested, target)
    for qubit in qubits:
        assert len(oracle.pulses(nested, target, qubit)) == 20
        assert oracle.pulses(nested, target, qubit) == oracle.pulses(direct, target, qubit)


def test_the_plugin_keeps_the_promises(backend):
    target = backend.target
    qubits = oracle.healthy_chain(target, 3)
    circuit = QuantumCircuit(3, metadata={"run": 1})
    circuit.h([0, 1, 2])
    circuit.cx(0, 1)
    circuit.delay(16 * round(9e-6 / target.dt / 16), 1)
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.h([0, 1, 2])
    circuit.measure_all()
    plain, out = (
        generate_preset_pass_manager(1, backend, initial_layout=qubits, seed_transpiler=1, **method).run(
            circuit
        )
        for method in ({}, {"scheduling_method": "toggleframe"})
    )
    oracle.assert_same_unitary(out, plain, qubits)
    oracle.assert_runnable(out, target)
    assert oracle.duration(out, target) <= oracle.duration(plain, target)
    assert (out.layout.final_index_layout(), out.metadata) == (qubits, {"run": 1})
    assert out.count_ops()["x"] > plain.count_ops().get("x", 0)
    assert out.op_start_times is not None


def test_a_circuit_that_is_not_native_is_transpiled_the_same_way_each_time(backend):
    circuit = random_circuit(2, 6, seed=3)
    out, again = tf.decouple([circuit, circuit], backend.target, "XY4")
    assert oracle.listing(out) == oracle.listing(again)
    oracle.assert_runnable(out, backend.target)
    start, end = out.layout.initial_index_layout(filter_ancillas=True), out.layout.final_index_layout()
    expected = circuit.copy()
    if start != end:
        expected.swap(0, 1)
    np.testing.assert_allclose(oracle.unitary(out, start), Operator(expected).data, rtol=0, atol=1e-7)


def test_the_result_survives_a_file(backend, tmp_path):
    circuit, qubits = sample(backend, 1)
    out = tf.decouple(circuit, backend, "KDD,XY4")
    tf.save_circuit(out, tmp_path / "out.qasm")
    back = tf.load_circuit(tmp_path / "out.qasm")
    assert oracle.walk(back, backend.target) == oracle.walk(out, backend.target)
    oracle.assert_same_unitary(back, circuit, qubits)


@pytest.mark.parametrize("wait", [1600, 1932, 2400, 3000])
def test_global_phase_when_two_windows_absorb_a_pulse_into_one_gate(wait):
    circuit = QuantumCircuit(52)
    circuit.sx(50)
    for _ in range(3):
        circuit.ecr(50, 51)
    circuit.reset(50)
    circuit.sx(51)
    circuit.delay(wait, 51)
    oracle.assert_same_unitary(tf.decouple(circuit, "fake_brisbane"), circuit, [50, 51])
