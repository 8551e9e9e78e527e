import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.converters import circuit_to_dag, dag_to_circuit

import toggleframe as tf

MEASUREMENT = 2e-6


def duration(circuit):
    return tf.decouple_with_report(circuit, "generic", "none")[1].duration


def syndrome_rounds(width, rounds):
    """The entanglers form a staircase, so that each ancilla is ready later than the one before."""
    circuit = QuantumCircuit(width, width)
    circuit.sx(range(0, width, 2))
    for _ in range(rounds):
        for ancilla in range(1, width, 2):
            circuit.sx(ancilla)
            circuit.cz([ancilla - 1, ancilla + 1], ancilla)
            circuit.sx(ancilla)
            circuit.measure(ancilla, ancilla)
            with circuit.if_test((ancilla, 1)):
                circuit.x(ancilla)
    return circuit


@pytest.mark.parametrize("reordered", [False, True])
def test_the_measurements_of_a_round_run_together(reordered):
    circuit = syndrome_rounds(15, 3)
    if reordered:
        circuit = dag_to_circuit(circuit_to_dag(circuit))
    gates = 7 * (2 * 68e-9 + 3 * 32e-9)  # Even if they all ran one after another.
    assert 3 * MEASUREMENT < duration(circuit) <= 3 * (MEASUREMENT + gates)


def test_work_without_conditionals_is_spread_over_the_rounds():
    circuit = QuantumCircuit(2, 2)
    for _ in range(4):
        circuit.measure([0, 1], [0, 1])
        with circuit.if_test((0, 1)):
            circuit.x(0)
    assert duration(circuit) == pytest.approx(4 * (MEASUREMENT + 32e-9))


@pytest.mark.parametrize("through", ["variable", "bit"])
def test_conditionals_that_share_only_classical_data_keep_their_order(through):
    circuit = QuantumCircuit(2, 2)
    flag = circuit.add_var("flag", False) if through == "variable" else expr.lift(circuit.clbits[1])
    circuit.measure(0, 0)
    with circuit.if_test((0, 1), label="writes"):
        circuit.store(flag, True)
    with circuit.if_test(flag, label="reads"):
        circuit.x(1)
    out = tf.decouple(circuit, "generic", "XY4")
    assert [i.label for i in out.data if i.name == "if_else"] == ["writes", "reads"]


@pytest.mark.parametrize("conditional", [False, True])
def test_a_store_stays_before_a_jump(conditional):
    circuit = QuantumCircuit(1, 1)
    flag = circuit.add_var("flag", False)
    with circuit.for_loop(range(2)):
        circuit.store(flag, True)
        if conditional:
            with circuit.if_test((0, 1)):
                circuit.break_loop()
        else:
            circuit.break_loop()
    body = tf.decouple(circuit, "generic", "XY4").data[-1].operation.blocks[0]
    assert [i.name for i in body.data] == ["store", "if_else" if conditional else "break_loop"]
