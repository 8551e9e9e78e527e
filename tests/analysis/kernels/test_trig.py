import numpy as np

from toggleframe.analysis.kernels.trig import sincos


def test_sincos_is_as_good_as_its_argument():
    angles = np.concatenate(
        [np.linspace(-7, 7, 999), np.arange(-9, 9) * np.pi / 4, np.geomspace(1, 1e12, 99)]
    )
    errors = (
        np.array([sincos.py_func(angle) for angle in angles]) - np.array([np.sin(angles), np.cos(angles)]).T
    )
    assert np.all(np.abs(errors).max(axis=1) < 3e-16 * (1 + np.abs(angles)))
