"""Add decoupling to a pass manager: by the plugin, by one pass, and step by step."""

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, generate_preset_pass_manager

import toggleframe as tf
from toggleframe.passes import Decouple, InsertDecoupling, LowerPulses, NestPulses

backend = tf.load_backend("fake_sherbrooke")
circuit = QuantumCircuit(6)
circuit.h(0)
circuit.cx(range(5), range(1, 6))
circuit.barrier()
circuit.cx([4, 3, 2, 1, 0], [5, 4, 3, 2, 1])
circuit.h(0)
circuit.measure_all()


def report(label, manager):
    compiled = manager.run(circuit)
    budget = tf.error_budget(compiled, backend)
    print(f"{label:14} {compiled.count_ops().get('x', 0):4} x gates, error budget {budget.total:.3f}")


report("no decoupling", generate_preset_pass_manager(backend=backend, seed_transpiler=1))
report(
    "plugin",
    generate_preset_pass_manager(backend=backend, seed_transpiler=1, scheduling_method="toggleframe"),
)

# Decoupling is the scheduling stage, the last one: an optimisation after it would cancel the pulses.
manager = generate_preset_pass_manager(backend=backend, seed_transpiler=1)
manager.scheduling = PassManager([Decouple(backend, "KDD,XY4", timing="staggered")])
report("one pass", manager)

manager.scheduling = PassManager(
    [
        InsertDecoupling(backend, "XY4", timing="staggered"),
        NestPulses(backend, "U5", keep_outer=True),
        LowerPulses(backend),
    ]
)
report("step by step", manager)
