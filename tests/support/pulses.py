"""Random sequences and a plain propagator, for the tests of pulse programs."""

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from toggleframe import Sequence
from toggleframe.targets.pulse import Drive

COARSE = Drive(dt=4e-9, max_rabi_rate=40e6, min_samples=2)
GRAINED = Drive(dt=1e-9, max_detuning=10e6, granularity=8, min_samples=16)

_axes = st.sampled_from([(1, 0, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1), (1, 1, 1), (1e-6, 0, 1)]) | st.tuples(
    *[st.floats(-1, 1)] * 3
).filter(lambda axis: np.linalg.norm(axis) > 0.01)
_steps = st.tuples(st.floats(0, 4 * np.pi), _axes, st.sampled_from([0, 0, 0.5, 1, 2.37]))
drives = st.sampled_from([Drive(dt=1e-9), COARSE, GRAINED])


@st.composite
def sequences(draw):
    angles, axes, delays = zip(*draw(st.lists(_steps, min_size=1, max_size=5)), strict=True)
    return Sequence.from_arrays(angles, axes, [draw(st.sampled_from([0, 0.5])), *delays])


def residual_angle(sequence, samples, drive, final_frame):
    """How far held samples are from the sequence's net rotation, by SciPy alone."""
    played = wanted = Rotation.identity()
    for turn in 2 * np.pi * drive.max_rabi_rate * drive.dt * samples[samples != 0]:
        played = Rotation.from_rotvec([turn.real, turn.imag, 0]) * played
    for pulse in sequence.pulses:
        wanted = Rotation.from_rotvec(pulse.angle * np.array(pulse.axis)) * wanted
    return (wanted.inv() * Rotation.from_rotvec([0, 0, -final_frame]) * played).magnitude()
