"""Duals swap broadband and narrowband, and nesting a dual turns KDD into a sensor of flip-angle error."""

import numpy as np

import toggleframe as tf
from toggleframe import analysis
from toggleframe.compiler import dual, literal, nest

knill = tf.sequence("U5")
narrow = dual(knill)
assert dual(narrow).is_close(knill)

print("The two centroids trade places:")
for pulse in (knill, narrow):
    written, toggled = (np.linalg.norm(analysis.centroid(pulse, frame=frame)) for frame in (0, 1))
    print(f"  {pulse.name:<9} |C0| = {written:.3f}  |C1| = {toggled:.3f}   {literal(pulse)}")

errors = np.array([0.01, 0.02, 0.05, 0.1])
print("\nSimulated residual rotation after one cycle, in degrees:")
print(f"  {'flip-angle error':<16}" + "".join(f"{error:>9.0%}" for error in errors))
for cycle in (nest("XY4", knill), tf.sequence("XY4"), nest("XY4", narrow), dual("KDD")):
    residuals = np.degrees(analysis.residual_angle(cycle, length_error=errors))
    print(f"  {cycle.name:<16}" + "".join(f"{residual:>9.3f}" for residual in residuals))
