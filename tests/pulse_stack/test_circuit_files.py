import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import toggleframe as tf

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "in.qasm").write_text(text, encoding="utf-8")
        return tf.load_circuit(tmp_path / "in.qasm")

    return load


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("export", [qasm2.dumps, qasm3.dumps])
def test_what_qiskit_1_exports_is_read(load, export, seed):
    circuit = random_circuit(4, 6, seed=seed)
    assert Operator(load(export(circuit))).equiv(circuit)


def test_a_condition_becomes_a_block(load):
    circuit = load("OPENQASM 2.0; qreg q[2]; creg c[1]; h q; measure q[0] -> c[0]; if (c == 1) x q[1];")
    branch = circuit.data[-1].operation
    assert (branch.name, branch.condition) == ("if_else", (circuit.cregs[0], 1))
    assert branch.blocks[0].count_ops() == {"x": 1}


@pytest.mark.parametrize("name", ["out.qasm", "out.qpy"])
def test_a_physical_circuit_comes_back(tmp_path, name):
    circuit = QuantumCircuit(2, 1, global_phase=0.3)
    circuit.cx(0, 1)
    circuit.delay(40, 1)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(1)
    physical = transpile(circuit, tf.load_backend(), initial_layout=[22, 21], optimization_level=1)
    tf.save_circuit(physical, tmp_path / name)
    back = tf.load_circuit(tmp_path / name)
    assert back == physical
    assert back.layout.final_index_layout() == [22, 21]


def test_a_delay_keeps_its_unit_or_is_refused(tmp_path):
    circuit = QuantumCircuit(1, 1)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.delay(4, 0, "us")
    with pytest.raises(tf.ToggleframeError, match=r"loses the unit of the delay of 4 us.*\.qasm"):
        tf.save_circuit(circuit, tmp_path / "out.qpy")
    tf.save_circuit(circuit, tmp_path / "out.qasm")
    delay = tf.load_circuit(tmp_path / "out.qasm").data[0].operation.blocks[0].data[0].operation
    assert (delay.duration, delay.unit) == (4, "us")


@pytest.mark.parametrize("statement", ["box { x q; }", "stretch s; delay[s] q;"])
def test_what_needs_qiskit_2_says_so(load, statement):
    with pytest.raises(tf.ToggleframeError, match=r"line 1: .*Qiskit 2"):
        load(f"qubit q; {statement}")
