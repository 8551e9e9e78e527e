import io
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Delay, Duration, Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import RXGate, RZGate, RZZGate
from qiskit.transpiler import InstructionProperties, Layout, PassManager, Target
from qiskit.visualization import timeline_drawer

import toggleframe as tf
from tests.support.circuits import assert_same_unitary, duration, ramsey, walk
from toggleframe.passes import Decouple, FindIdleWindows, InsertDecoupling, LowerPulses, NestPulses, to_native

GENERIC = tf.load_backend("generic")


def small_target(rx, **limits):
    target, each = Target(num_qubits=2, dt=1e-9), [(0,), (1,)]
    target.add_instruction(rx, dict.fromkeys(each, InstructionProperties(30e-9, 1e-4)), **limits)
    target.add_instruction(RZGate(Parameter("a")), dict.fromkeys(each, InstructionProperties(0, 0)))
    target.add_instruction(Delay(Parameter("t")), dict.fromkeys(each))
    return target


def rx_ramsey():
    circuit = QuantumCircuit(2)
    circuit.rx(math.pi / 2, 0)
    circuit.delay(5000, 0)
    circuit.rx(math.pi / 2, 0)
    return circuit


def angles(circuit, name):
    return {instruction.params[0] for instruction in circuit.data if instruction.name == name}


@pytest.mark.parametrize(
    "run",
    [
        lambda circuit: tf.decouple(circuit, GENERIC, "XY4"),
        lambda circuit: transpile(circuit, GENERIC, scheduling_method="toggleframe", optimization_level=0),
        lambda circuit: PassManager([InsertDecoupling(GENERIC, "XY4"), LowerPulses(GENERIC)]).run(circuit),
    ],
    ids=["function", "plugin", "passes"],
)
def test_qiskit_can_draw_the_timeline(run):
    out = run(ramsey([0], 500))
    assert out.op_start_times == [event.start for event in walk(out, GENERIC.target)]
    figure = timeline_drawer(out, target=GENERIC.target, idle_wires=False)
    assert figure.axes[0].get_xlim()[1] >= duration(out, GENERIC.target)


def test_start_times_from_before_a_conditional_was_added_are_dropped():
    circuit = tf.decouple(ramsey([0], 500), GENERIC, "none")
    circuit.measure_all()
    with circuit.if_test((0, 1)):
        circuit.x(0)
    with pytest.raises(AttributeError, match="not scheduled"):
        _ = tf.decouple(circuit, GENERIC, "XY4").op_start_times


def test_an_rx_of_one_fixed_angle_is_not_played_at_others():
    out, report = tf.decouple_with_report(rx_ramsey(), small_target(RXGate(math.pi / 2)), "XY4")
    assert angles(out, "rx") == {math.pi / 2}
    assert report.skipped["the qubit lacks rz or a drive gate"] == 1


def test_a_long_pulse_stays_within_the_bounds_of_rx():
    target = small_target(RXGate(Parameter("a")), angle_bounds=[(0, math.pi)])
    out = tf.decouple(rx_ramsey(), target, tf.Sequence.from_arrays([1.5 * math.pi] * 4, [(1, 0, 0)] * 4))
    assert max(angles(out, "rx")) == pytest.approx(math.pi)
    assert_same_unitary(out, rx_ramsey(), [0])


@pytest.mark.parametrize("function", [to_native, lambda circuit, target: tf.decouple(circuit, target, "XY4")])
def test_an_rzz_outside_its_bounds_is_not_native(function):
    target, circuit = small_target(RXGate(Parameter("a"))), rx_ramsey()
    properties = {(0, 1): InstructionProperties(60e-9, 1e-3)}
    target.add_instruction(RZZGate(Parameter("a")), properties, angle_bounds=[(0, math.pi / 2)])
    circuit.rzz(0.3, 0, 1)
    circuit.rzz(Parameter("free"), 0, 1)
    assert function(circuit, target).layout is None
    circuit.data.pop()
    circuit.rzz(-2.0, 0, 1)
    assert all(0 <= angle <= math.pi / 2 for angle in angles(function(circuit, target), "rzz"))


@pytest.mark.parametrize("length", [expr.lift(Duration.us(4)), expr.lift(Duration.dt(1000)), np.int64(1000)])
def test_a_box_keeps_its_length_however_it_is_stated(length):
    circuit = QuantumCircuit(1)
    with circuit.box(duration=length):
        circuit.sx(0)
    assert tf.decouple_with_report(circuit, GENERIC, "XY4")[1].duration == pytest.approx(4e-6)


def test_times_that_would_overflow_are_refused():
    loop = QuantumCircuit(1)
    with loop.for_loop(range(2**62)):
        loop.x(0)
    for circuit in (ramsey([0], *[2**49] * 3), loop):
        with pytest.raises(tf.ToggleframeError, match="lasts longer than the limit"):
            tf.decouple(circuit, GENERIC, "XY4")


@pytest.mark.parametrize("kind", [Decouple, FindIdleWindows, InsertDecoupling])
def test_each_pass_refuses_a_circuit_wider_than_the_device(kind):
    with pytest.raises(tf.ToggleframeError, match=r"has 3 qubits, but .* only 2"):
        PassManager([kind(small_target(RXGate(Parameter("a"))))]).run(QuantumCircuit(3))


def test_marked_pulses_from_a_file_can_be_lowered_but_not_nested_or_transpiled():
    marked, file = PassManager([InsertDecoupling(GENERIC, "XY4")]).run(ramsey([0], 500)), io.BytesIO()
    qpy.dump(marked, file)
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    lower = PassManager([LowerPulses(GENERIC)])
    assert lower.run(loaded) == lower.run(marked)
    with pytest.raises(tf.ToggleframeError, match="in a file"):
        PassManager([NestPulses(GENERIC, "U5")]).run(loaded)
    with pytest.raises(tf.ToggleframeError, match="Run LowerPulses first"):
        tf.decouple(marked, GENERIC)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda circuit: Decouple(GENERIC, "XY4", cycle=2), "Did you mean cycles"),
        (lambda circuit: tf.decouple_with_report(circuit, qubit=[0]), "Did you mean qubits"),
        (lambda circuit: tf.decouple(circuit, seed="1"), "seed must be a whole number"),
        (lambda circuit: tf.decouple(circuit, qubits=[False, True]), "must be a whole number"),
        (lambda circuit: to_native(circuit, initial_layout=3), "list of physical qubits"),
        (lambda circuit: to_native(circuit, initial_layout={0: 3}), "list of physical qubits"),
        (lambda circuit: to_native(circuit, initial_layout=Layout()), "list of physical qubits"),
    ],
)
def test_mistaken_arguments_are_named(call, message):
    with pytest.raises(tf.ToggleframeError, match=message):
        call(ramsey([0], 500))


def test_a_numpy_integer_is_a_seed():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    assert to_native(circuit, seed=np.int64(3)) == to_native(circuit, seed=3)
