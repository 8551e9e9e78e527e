"""Compare decoupling strategies on an emulated IBM device, and save the counts and a plot."""

from qiskit import QuantumCircuit

import toggleframe as tf

# Bernstein-Vazirani: the data qubits wait their turn at one ancilla, and should all read 1.
size = 6
circuit = QuantumCircuit(size + 1, size)
circuit.x(size)
circuit.h(range(size + 1))
circuit.cx(range(size), size)
circuit.h(range(size))
circuit.measure(range(size), range(size))

comparison = tf.compare(circuit, "fake_sherbrooke", ["none", "XY4", "KDD", "auto"], expect="1" * size)
print(comparison)
print(f"\nThe highest score is {comparison.best.strategy}'s.")

comparison.save("comparison.json")
comparison.save_plot("comparison.png")
