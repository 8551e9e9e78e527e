import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, PassManager
from qiskit.transpiler.preset_passmanagers import generate_preset_pass_manager

import toggleframe as tf
from tests.support.circuits import (
    assert_runnable,
    assert_same_unitary,
    pulses,
    ramsey,
    random_native_circuit,
    walk,
)
from toggleframe.passes import Decouple, FindIdleWindows, InsertDecoupling, LowerPulses, NestPulses, to_native


@pytest.fixture(scope="module")
def backend():
    return tf.load_backend("fake_fez")


def drive(circuit, target):
    played = (event for event in walk(circuit, target) if event.name in ("x", "sx"))
    return sorted(event._replace(phase=round(event.phase, 6)) for event in played)


def test_windows_are_found_without_changing_the_circuit(backend):
    circuit, manager = ramsey([3], 100, 150), PassManager([FindIdleWindows(backend)])
    assert manager.run(circuit) == circuit
    (window,) = manager.property_set["idle_windows"]
    assert (window.qubit, window.start, window.duration) == pytest.approx((3, 24e-9, 1e-6))


@pytest.mark.parametrize("sequence", ["XY4", "UR6_1", "180x 180_30", "TEDD", "auto"])
def test_marked_pulses_keep_the_unitary_and_lower_to_what_decouple_plays(backend, sequence):
    circuit, qubits = random_native_circuit(backend.target, 5)
    marked = InsertDecoupling(backend, sequence)(circuit)
    assert marked.count_ops()["dd_pulse"] > 0
    assert_same_unitary(marked, circuit, qubits)
    lowered = LowerPulses(backend)(marked)
    assert_same_unitary(lowered, circuit, qubits)
    assert_runnable(lowered, backend.target)
    if sequence != "auto":
        assert drive(lowered, backend.target) == drive(
            tf.decouple(circuit, backend, sequence), backend.target
        )


@pytest.mark.parametrize(
    ("outer", "inners", "whole", "options"),
    [
        ("MAS", ["P3_4"], "MAS(P3_4)", {}),
        ("XY4", ["dual(U5)"], "XY4(dual(U5))", {"timing": "staggered"}),
        ("XY4", ["riffle(U5)"], "XY4(riffle(U5))", {"cycles": 2}),
        ("XX", ["B3", "N3"], "XX(B3)(N3)", {}),
        ("180x 180_30", ["U5"], "(180x 180_30)(U5)", {}),
        ("XY4", ["U5"], "KDD", {"max_spacing": 2e-7}),
    ],
)
def test_nesting_takes_every_construction(backend, outer, inners, whole, options):
    circuit = ramsey([0, 1], 3000)
    nests = [NestPulses(backend, inner) for inner in inners]
    out = PassManager([InsertDecoupling(backend, outer, **options), *nests, LowerPulses(backend)]).run(
        circuit
    )
    assert drive(out, backend.target) == drive(
        tf.decouple(circuit, backend, whole, **options), backend.target
    )
    assert len(drive(out, backend.target)) > 20
    assert_same_unitary(out, circuit, [0, 1])


@pytest.mark.parametrize(("keep_outer", "expected"), [(False, 0), (True, 4)])
def test_a_window_too_short_to_nest(backend, keep_outer, expected):
    steps = [InsertDecoupling(backend, "XY4"), NestPulses(backend, "U5", keep_outer=keep_outer)]
    assert PassManager(steps).run(ramsey([0], 80)).count_ops().get("dd_pulse", 0) == expected


def test_nesting_what_auto_placed(backend):
    circuit = ramsey([0, 1], 5000)
    marked = InsertDecoupling(backend)(circuit)
    nested = NestPulses(backend, "U5")(marked)
    assert nested.count_ops()["dd_pulse"] == 5 * marked.count_ops()["dd_pulse"]
    assert_same_unitary(LowerPulses(backend)(nested), circuit, [0, 1])


def test_nesting_refuses_a_window_that_lost_a_pulse(backend):
    marked = InsertDecoupling(backend, "XY4")(ramsey([0], 3000))
    del marked.data[2]
    with pytest.raises(tf.ToggleframeError, match="has 3 of its 4 DD pulses"):
        NestPulses(backend, "U5")(marked)


@pytest.mark.parametrize("sequence", ["KDD,XY4", "auto"])
def test_start_times_are_recorded(backend, sequence):
    circuit, _ = random_native_circuit(backend.target, 2)
    for out in (
        tf.decouple(circuit, backend, sequence),
        PassManager([Decouple(backend, sequence)]).run(circuit),
    ):
        assert out.op_start_times == [event.start for event in walk(out, backend.target)]


def test_the_plugin_needs_a_target():
    with pytest.raises(tf.ToggleframeError, match="needs a backend or a target"):
        generate_preset_pass_manager(1, scheduling_method="toggleframe")


def test_fractional_rx_is_used_where_the_target_has_it():
    target = GenericBackendV2(2, seed=1).target
    circuit, sequence = ramsey([0], 8000), "120x 120x 120x"
    _, report = tf.decouple_with_report(circuit, target, sequence)
    assert "changes the sequence's error behaviour" in str(report)
    target.add_instruction(RXGate(Parameter("a")), {(0,): InstructionProperties(duration=160 * target.dt)})
    out, report = tf.decouple_with_report(circuit, target, sequence)
    assert (out.count_ops()["rx"], report.pulses_added, report.notes) == (3, 3, ())
    assert_same_unitary(out, circuit, [0])


@pytest.mark.parametrize("spacing", [1e-7, 3.3e-7, 2e-6])
@pytest.mark.parametrize("sequence", ["XY4", "UDD4"])
def test_the_largest_spacing_holds_with_the_fewest_cycles(backend, sequence, spacing):
    def gaps(**options):
        played = pulses(tf.decouple(ramsey([0], 2500), backend, sequence, **options), backend.target, 0)
        return np.diff([pulse.start for pulse in played]) * backend.dt

    found = gaps(max_spacing=spacing)
    assert found.max() <= spacing
    cycles = (len(found) + 1) // 4
    assert gaps(cycles=cycles - 1).max() > spacing - 2 * backend.dt


def test_a_list_of_circuits_and_chosen_qubits(backend):
    outs = tf.decouple(
        [ramsey([0, 1], 500), ramsey([1], 500)], backend.target, tf.sequence("XY4"), qubits=[0]
    )
    assert [out.count_ops().get("x", 0) for out in outs] == [4, 0]


def test_a_circuit_on_physical_qubits_stays_on_them(backend):
    placed = QuantumCircuit(1)
    placed.sx(0)
    placed = to_native(placed, backend, initial_layout=[5])
    placed.h(5)
    assert {event.qubits for event in walk(to_native(placed, backend), backend.target)} == {(5,)}


@pytest.mark.parametrize(
    ("sequence", "options", "message"),
    [
        ("U5", {}, r"U5 rotates the qubit by 180 degrees.*Nest it in a cycle: XY4\(U5\)"),
        ("P3_4", {}, r"120 degrees.*repeat\(P3_4, 3\)"),
        ("90z", {}, "no pulse that drives"),
        ("XY4,auto", {}, "auto stands alone"),
        ([], {}, "list of sequences is empty"),
        ("auto", {"cycles": 2}, "Name a sequence"),
        ("XY4", {"cycles": 0}, "whole number from 1"),
        ("XY4", {"cycles": 2, "max_spacing": 1e-6}, "not both"),
        ("XY4", {"max_spacing": 500}, "in seconds"),
        ("XY4", {"timing": "stagger"}, "Did you mean staggered"),
        ("WHH4", {"timing": "optimized"}, "needs 180 degree pulses"),
        ("XY4", {"qubits": [156]}, "only 0 to 155"),
    ],
)
def test_bad_requests(backend, sequence, options, message):
    with pytest.raises(tf.ToggleframeError, match=message):
        tf.decouple(ramsey([0], 500), backend, sequence, **options)


def test_too_many_pulses_are_refused_before_they_are_built(backend):
    with pytest.raises(tf.ToggleframeError, match="the limit is"):
        tf.decouple(ramsey([0], 10**10), backend, "XY4", max_spacing=1e-7)
