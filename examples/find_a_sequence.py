"""Find a decoupling cycle by exhaustive search, refine it, and compare it with known ones."""

import numpy as np

import toggleframe as tf
from toggleframe import analysis

# Every cycle of eight pi pulses, at multiples of 45 degrees, in which both errors cancel to first order.
found = tf.search("octagon", 8, target="identity", cancel=["amplitude", "detuning"])
ranking = found.rank(3, error=0.1)
print(ranking)  # The best is UR8, started at another pulse.

# Free the phases from the grid, for a drive that is up to 10% off and a detuning of known sign.
best = ranking.solutions[0].sequence
refined = tf.refine(best, amplitude_error=0.1, detuning=(0.1, 0.3), restarts=6)
print(f"\n{refined}\n")

flip_errors, detunings = np.linspace(-0.1, 0.1, 101), np.linspace(0.1, 0.3, 101)
for name, cycle in {"XY8": "XY8", "UR8": "UR8", "found": best, "refined": refined.sequence}.items():
    print(f"{name:8} mean infidelity {analysis.robustness_map(cycle, flip_errors, detunings).mean():.2e}")
