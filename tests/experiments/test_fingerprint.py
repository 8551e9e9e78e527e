import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit, Qubit
from qiskit.circuit.classical import expr

from toggleframe.experiments.fingerprint import fingerprint


def circuit(*, angle=0.5, qubit=0, unit="us", tested=0, value=True, case=0, entry=1, inner="x"):
    """Has everything that Qiskit gives a new identity each time it is built."""
    built = QuantumCircuit([Qubit(), Qubit(), Clbit(), Clbit()])
    custom = QuantumCircuit(1)
    custom.rx(angle, 0)
    built.append(custom.to_gate(), [qubit])
    built.append(custom.to_gate().control(), [0, 1])
    built.delay(1, 0, unit)
    built.unitary(np.diag([1, entry]), 0)
    flag = built.add_var("flag", value)
    built.measure([0, 1], [0, 1])
    with built.if_test(expr.logic_and(flag, built.clbits[tested])):
        built.measure([0, 1], [0, 1])
        getattr(built, inner)(0)
    with built.switch(built.clbits[0]) as when, when(case):
        built.x(1)
    return built


def test_the_same_circuit_built_twice_has_one_fingerprint():
    assert fingerprint(circuit()) == fingerprint(circuit())


def test_every_change_gives_another():
    changes = {"angle": 0.6, "qubit": 1, "unit": "ns", "tested": 1, "value": False, "case": 1, "entry": -1}
    variants = [circuit(), circuit(inner="y"), *(circuit(**{name: to}) for name, to in changes.items())]
    assert len({fingerprint(variant) for variant in variants}) == len(variants)
