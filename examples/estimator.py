"""Estimate an observable on a decoupled circuit. The layout and unbound parameters survive decoupling."""

import math

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import BackendEstimatorV2
from qiskit.quantum_info import SparsePauliOp

import toggleframe as tf

backend = tf.load_backend("fake_sherbrooke")
angle = Parameter("angle")
circuit = QuantumCircuit(4)
circuit.h(0)
circuit.cx(range(3), range(1, 4))
circuit.rz(angle, 0)
circuit.delay(3, unit="us")
observable = SparsePauliOp("XXXX")

estimator = BackendEstimatorV2(backend=tf.Emulator(backend, "reference", seed=1))
print(f"ideal  {math.cos(0.3):.3f}")
for sequence in ("none", "auto"):
    decoupled = tf.decouple(circuit, backend, sequence)
    result = estimator.run([(decoupled, observable.apply_layout(decoupled.layout), [0.3])]).result()[0]
    print(f"{sequence:6} {result.data.evs:.3f} (simulated)")
