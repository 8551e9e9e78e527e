"""Random sequences, and what they do according to SciPy, which shares no code with the compiler."""

import math

import numpy as np
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from toggleframe.compiler import Sequence, sequence

PHASES = st.floats(-math.pi, math.pi)
AXES = st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda axis: math.hypot(*axis) > 0.1)
DELAYS = st.just(0.0) | st.floats(0.01, 5)


@st.composite
def sequences(draw, angles=None, *, equatorial=False, sizes=range(1, 8), delays=DELAYS):
    size = draw(st.sampled_from(sizes))

    def several(values, count=size):
        return draw(st.lists(values, min_size=count, max_size=count))

    turns = several(st.floats(0.01, 7) if angles is None else st.sampled_from(angles))
    if equatorial:
        return Sequence.from_phases(several(PHASES), turns, several(delays, size + 1))
    return Sequence.from_arrays(turns, several(AXES), several(delays, size + 1))


def pi_sequences(**options):
    return sequences([math.pi], equatorial=True, **options)


def frames(spec, drive=1.0, detuning=0.0):
    """The rotation before each pulse and after the last. Detuning acts during the pulses only."""
    spec, done = sequence(spec), [Rotation.identity()]
    for angle, axis in zip(spec.angles, spec.axes, strict=True):
        done.append(Rotation.from_rotvec(angle * (drive * axis + [0, 0, detuning])) * done[-1])
    return Rotation.concatenate(done)


def net(spec, **errors):
    return frames(spec, **errors)[-1]


def residual(spec, **errors):
    """The angle between what a sequence should do and what it does, in radians."""
    return (net(spec).inv() * net(spec, **errors)).magnitude()


def flip_probability(spec, **errors):
    return (1 - net(spec, **errors).as_matrix()[2, 2]) / 2


def toggled_axes(spec):
    return frames(spec)[:-1].apply(np.array(sequence(spec).axes), inverse=True)


def centroid(spec, axes=None):
    spec = sequence(spec)
    return np.average(toggled_axes(spec) if axes is None else axes, axis=0, weights=spec.angles)


def order(error_at, small=0.01):
    """The power of its argument at which a function leaves zero."""
    return round(math.log2(error_at(small) / error_at(small / 2)))


def assert_rotation(actual, degrees, axis=(1, 0, 0)):
    expected = Rotation.from_rotvec(math.radians(degrees) * np.divide(axis, np.linalg.norm(axis)))
    assert (expected.inv() * actual).magnitude() < 1e-9


def assert_phases(spec, degrees):
    np.testing.assert_allclose(
        np.exp(1j * sequence(spec).phases), np.exp(1j * np.radians(degrees)), atol=1e-9
    )


def assert_same(actual, expected, tolerance=1e-9):
    actual, expected = sequence(actual), sequence(expected)
    assert actual.is_close(expected, tolerance=tolerance), f"{actual.elements} != {expected.elements}"
