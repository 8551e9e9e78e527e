"""Oracles for circuits. They use Qiskit's data model and nothing from toggleframe."""

import math
import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ClassicalRegister, Clbit, ControlFlowOp, Parameter, ParameterExpression
from qiskit.circuit.classical import expr
from qiskit.circuit.library import RYGate, RZGate
from qiskit.quantum_info import Operator
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

DEVICES = ["fake_sherbrooke", "fake_brisbane", "fake_fez", "fake_boston"]
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class Event(NamedTuple):
    """One instruction on the clock, in dt. `phase` is the drive phase of `x` or `sx`, in degrees."""

    name: str
    qubits: tuple
    start: int
    end: int
    phase: float | None


def walk(circuit, target):
    """Start each instruction as soon as its bits are free, and follow each qubit's frame."""
    free, frames, events = defaultdict(int), defaultdict(float), []
    for instruction in circuit.data:
        name = instruction.name
        qubits = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        bits = instruction.qubits + instruction.clbits
        start = max(free[bit] for bit in bits)
        end = start + _ticks(instruction.operation, qubits, target)
        free.update(dict.fromkeys(bits, end))
        if name == "rz" and not instruction.is_parameterized():
            frames[qubits] += float(instruction.params[0])
        # rz(a) and then x is a pulse about the axis at -a, and then rz(a).
        phase = round(-math.degrees(frames[qubits]), 6) % 360 if name in ("x", "sx") else None
        events.append(Event(name, qubits, start, end, phase))
    return events


def _ticks(operation, qubits, target):
    if operation.name == "barrier":
        return 0
    if operation.name != "delay":
        return round(target[operation.name][qubits].duration / target.dt)
    if operation.unit == "dt":
        return int(operation.duration)
    return round(operation.duration * _SECONDS[operation.unit] / target.dt)


def duration(circuit, target):
    return max((event.end for event in walk(circuit, target)), default=0)


def pulses(circuit, target, qubit, names=("x",)):
    return [event for event in walk(circuit, target) if event.qubits == (qubit,) and event.name in names]


def assert_runnable(circuit, target):
    """IBM's own check, and the timing rules that it leaves out."""
    assert is_isa_circuit(circuit, target) == ""
    for event in walk(circuit, target):
        grid = target.acquire_alignment if event.name.startswith("measure") else target.pulse_alignment
        assert event.start % grid == 0, event
        assert event.name != "delay" or event.end % target.pulse_alignment == 0, event


def unitary(circuit, qubits):
    """The matrix on `qubits`, with global phase. Any gate on another qubit is a KeyError.

    A measurement or a reset stands in it as a rotation, so that a pulse on its wrong side shows.
    """
    position = {qubit: at for at, qubit in enumerate(qubits)}
    stand_ins = {"measure": RZGate(1.234), "reset": RYGate(0.567)}
    small = QuantumCircuit(len(qubits), global_phase=circuit.global_phase)
    for instruction in circuit.data:
        if instruction.name not in ("delay", "barrier"):
            on = [position[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
            small.append(stand_ins.get(instruction.name, instruction.operation), on)
    return Operator(small).data


def assert_same_unitary(actual, expected, qubits):
    values = {parameter: 0.4 + at for at, parameter in enumerate(expected.parameters)}
    actual, expected = (unitary(circuit.assign_parameters(values), qubits) for circuit in (actual, expected))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9)


def healthy_chain(target, length, seed=0):
    """Qubits in a row, whose gates the calibration does not report as broken."""
    choose = random.Random(seed).choice
    edges = [
        edge
        for edge, properties in sorted(target[entangler(target)].items())
        if max(properties.error, *(target["x"][qubit,].error for qubit in edge)) < 0.05
    ]
    edges += [edge[::-1] for edge in edges]
    while True:
        chain = [choose(edges)[0]]
        while len(chain) < length and (onward := [b for a, b in edges if a == chain[-1] and b not in chain]):
            chain.append(choose(onward))
        if len(chain) == length:
            return chain


def entangler(target):
    return "cz" if "cz" in target else "ecr"


def random_native_circuit(target, seed, *, off_grid=False, parameters=False, size=36):
    """A laid-out circuit on four qubits with idles of every length, and the physical qubits that it uses."""
    generator, chain = random.Random(seed), healthy_chain(target, 4, seed)
    circuit = QuantumCircuit(
        4, 2, name="random", global_phase=generator.uniform(0, 6), metadata={"seed": seed}
    )
    for step in range(size):
        qubit = generator.randrange(4)
        kind = generator.choice(["sx", "sx", "sx", "x", "rz", "rz", "id", "delay", "delay", "pair", "pair"])
        if kind == "rz":
            angle = generator.uniform(-4, 4)
            circuit.rz(angle * Parameter(f"p{step}") if parameters else angle, qubit)
        elif kind == "delay":
            ticks = round(10 ** generator.uniform(-7.7, -5.1) / target.dt)
            circuit.delay(ticks if off_grid else ticks - ticks % target.pulse_alignment, qubit)
        elif kind == "pair":
            pair = [qubit, qubit + 1 if qubit < 3 else 2]
            forward = tuple(chain[at] for at in pair) in target[entangler(target)]
            getattr(circuit, entangler(target))(*(pair if forward else pair[::-1]))
        else:
            getattr(circuit, kind)(qubit)
        if (rare := generator.random()) < 0.05:
            circuit.barrier(generator.sample(range(4), 2))
        elif rare < 0.09:
            circuit.measure(qubit, generator.randrange(2))
        elif rare < 0.11:
            circuit.reset(qubit)
    if seed % 2:
        circuit.measure_all()
    return _laid_out(circuit, target, chain), chain


def _laid_out(circuit, target, chain):
    # Without the target, so that Qiskit neither aligns nor refuses the delays.
    coupling = [[a, b] for a, b in target[entangler(target)]]
    return transpile(circuit, coupling_map=coupling, initial_layout=chain, optimization_level=0)


def ramsey(qubits, *waits, unit="dt"):
    """Each of these physical qubits gets sx, the delays, and sx."""
    circuit = QuantumCircuit(max(qubits) + 1)
    circuit.sx(qubits)
    for wait in waits:
        circuit.delay(wait, qubits, unit)
    circuit.sx(qubits)
    return circuit


def listing(circuit, qubits=None, clbits=None):
    """The instructions as plain data, with bits as positions in the outermost circuit."""
    qubit_at = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits), strict=True))
    clbit_at = dict(zip(circuit.clbits, clbits or range(circuit.num_clbits), strict=True))

    def plain(value):
        if isinstance(value, Clbit):
            return ("bit", clbit_at[value])
        if isinstance(value, ClassicalRegister | tuple | list | range):
            return [plain(member) for member in value]
        if isinstance(value, ParameterExpression):
            return float(value.bind(dict.fromkeys(value.parameters, 0.37)))
        if isinstance(value, expr.Var | expr.Stretch):
            return value.name or plain(value.var)
        if isinstance(value, expr.Value):
            return str(value.value)
        if isinstance(value, expr.Expr):
            parts = ("op", "left", "right", "operand", "target", "index")
            return [str(value.type), *(plain(getattr(value, p)) for p in parts if hasattr(value, p))]
        return value

    rows = []
    for instruction in circuit.data:
        operation = instruction.operation
        on = tuple(qubit_at[qubit] for qubit in instruction.qubits)
        into = tuple(clbit_at[clbit] for clbit in instruction.clbits)
        if not isinstance(operation, ControlFlowOp):
            unit = operation.unit if operation.name == "delay" else None
            rows.append((operation.name, on, into, plain(operation.params), unit))
            continue
        head = [plain(getattr(operation, field, None)) for field in ("condition", "target", "duration")]
        if operation.name == "for_loop":
            head.append(list(operation.params[0]))
        if operation.name == "switch_case":
            head.append([labels for labels, _ in operation.cases_specifier()])
        blocks = [listing(block, on, into) for block in operation.blocks]
        rows.append((operation.name, tuple(sorted(on)), head, blocks))
    return rows
