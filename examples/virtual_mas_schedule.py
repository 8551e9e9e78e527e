"""Virtual magic-angle spinning, from an expression to a validated pulse schedule.

Every pulse turns by 120 degrees about a diagonal of the cube, so each needs a detuned drive.
The first run under Qiskit 2 builds a side environment for qiskit-dynamics.
"""

import numpy as np

import toggleframe as tf
from toggleframe.analysis import kappa
from toggleframe.targets.pulse import Drive

print("Dipolar coupling that is left when every pulse is 5% too long:")
for expression in ("MAS", "MAS(P3_4)"):
    print(f"  {expression:10}{np.linalg.norm(kappa(expression, 2, length_error=0.05)[2]):.4f}")

drive = Drive(dt=0.5e-9, max_rabi_rate=30e6, max_detuning=25e6, granularity=4)
program = tf.lower("MAS(P3_4)", drive, envelope="gaussian", spacing=2e-6)
print(program)
program.save("virtual_mas.qasm")  # OpenPulse. A name that ends in .qpy gives the Qiskit schedule.
program.save("virtual_mas.csv")  # I and Q for a waveform generator.

result = tf.validate(program, transmon=True)
print(result)
if not result.passed:
    raise SystemExit(1)
