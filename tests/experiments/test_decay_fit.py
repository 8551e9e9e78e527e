import numpy as np
import pytest

from toggleframe.experiments.decay_fit import fit_decay

TIMES = np.append(0, np.geomspace(4e-6, 400e-6, 11))
ERRORS = np.full(12, 0.02)


def curve(time, exponent, frequency=0.0):
    return 0.95 * np.exp(-((TIMES / time) ** exponent)) * np.cos(2 * np.pi * frequency * TIMES)


@pytest.mark.parametrize(
    "truth",
    [(150e-6, 1, 0), (22e-6, 2, 0), (500e-6, 1, 0), (60e-6, 1, 30e3), (200e-6, 2, 4e3), (90e-6, 1, 71e3)],
)
def test_exact_points_give_back_their_curve(truth):
    fit = fit_decay(TIMES, curve(*truth), ERRORS)
    assert (fit.time, fit.exponent, fit.frequency) == pytest.approx(truth, rel=1e-4)
    assert fit(TIMES) == pytest.approx(curve(*truth), abs=1e-5)


@pytest.mark.parametrize("truth", [(150e-6, 1), (22e-6, 2)])
def test_the_stated_error_is_the_scatter_of_the_fitted_time(truth):
    random = np.random.default_rng(0)
    fits = [fit_decay(TIMES, random.normal(curve(*truth), ERRORS), ERRORS) for _ in range(80)]
    assert not any(fit.frequency for fit in fits)
    assert np.std([(fit.time - truth[0]) / fit.time_error for fit in fits]) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("level", [0.0, 0.95])
def test_a_flat_line_has_no_decay_time(level):
    assert fit_decay(TIMES, np.random.default_rng(0).normal(level, ERRORS), ERRORS).time_error is None
