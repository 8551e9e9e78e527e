import numpy as np
import pytest

import toggleframe as tf
from tests.analysis import reference
from toggleframe import Delay, Sequence, analysis
from toggleframe.analysis import averages

ERRORS = ("length", "amplitude", "detuning")


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("pi_length", [0, 0.6])
def test_error_terms_are_the_taylor_series_of_the_residual(error, pi_length, monkeypatch):
    monkeypatch.setattr(averages, "_CHUNK", 4)
    sequence, sizes = reference.random_sequence(5), np.cos(np.linspace(0, np.pi, 25)) * 0.015
    residuals = [reference.residual(sequence, pi_length=pi_length, **{error: size}) for size in sizes]
    series = np.polynomial.polynomial.polyfit(sizes, [reference.rotation_vector(r) for r in residuals], 14)
    terms = analysis.error_terms(sequence, error, pi_length=pi_length)
    np.testing.assert_allclose(terms, series[1:4], rtol=1e-6)


@pytest.mark.parametrize("error", ERRORS)
def test_the_centroid_is_the_first_term_over_the_total_weight(error):
    sequence, timing = reference.random_sequence(6), {"pi_length": 0.5, "delay_unit": 2}
    weight = (
        np.pi / 0.5 * analysis.duration(sequence, **timing) if error == "detuning" else sequence.angles.sum()
    )
    first = analysis.error_terms(sequence, error, **timing)[0]
    np.testing.assert_allclose(analysis.error_centroid(sequence, error, **timing) * weight, first, atol=1e-12)


def test_free_evolution_has_only_a_first_order_detuning_error():
    idle = Sequence([Delay(2)])
    np.testing.assert_allclose(
        analysis.error_terms(idle, "detuning"), [[0, 0, 2 * np.pi], [0] * 3, [0] * 3], atol=1e-12
    )
    assert not analysis.error_centroid(idle, "length").any()


def test_duration_counts_pulses_by_their_angle():
    assert analysis.duration("WHH4", pi_length=40e-9, delay_unit=1e-6) == pytest.approx(6.08e-6)
    assert analysis.duration(tf.sequence("XY4"), pi_length=[1, 2, 0, 0]) == pytest.approx(7)
