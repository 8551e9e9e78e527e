import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import hellinger_fidelity
from scipy.stats import binomtest

from toggleframe.experiments.intervals import fidelity_with_interval, mean_and_error, sampling_ceiling


@pytest.mark.parametrize("hits", [0, 32, 320, 640])
def test_evenly_spread_hits_get_wilsons_interval(hits):
    outcomes = np.tile(np.arange(20) >= hits // 32, 32).astype(int)
    wilson = binomtest(hits, 640).proportion_ci(method="wilson")
    found = fidelity_with_interval(outcomes, np.array([1.0, 0.0]), ceiling=1)
    assert found == pytest.approx((hits / 640, wilson.low, wilson.high), abs=1e-12)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=100))
def test_fidelity_is_qiskits_and_lies_in_its_interval(outcomes):
    ideal = np.array([0.5, 0.3, 0.2, 0.0])
    ceiling = sampling_ceiling(ideal, len(outcomes))
    fidelity, low, high = fidelity_with_interval(np.array(outcomes), ideal, ceiling=ceiling)
    counts = dict(enumerate(np.bincount(outcomes)))
    assert fidelity == pytest.approx(hellinger_fidelity(counts, dict(enumerate(ideal))), abs=1e-7)
    assert 0 <= low <= fidelity <= high <= 1


def coverage(draw_outcomes, ideal, actual):
    truth, random = np.sqrt(ideal * actual).sum() ** 2, np.random.default_rng(1)
    ceiling = sampling_ceiling(ideal, 1024)
    found = [fidelity_with_interval(draw_outcomes(random), ideal, ceiling=ceiling) for _ in range(300)]
    return np.mean([low <= truth <= high for _, low, high in found])


@pytest.mark.parametrize("outcomes", [2, 16, 256])
@pytest.mark.parametrize("kept", [0.3, 0.9])
def test_coverage_with_independent_shots(outcomes, kept):
    ideal = np.append(np.random.default_rng(0).dirichlet(np.ones(outcomes)), np.zeros(3 * outcomes))
    actual = kept * ideal + (1 - kept) / len(ideal)
    assert coverage(lambda random: random.choice(len(ideal), 1024, p=actual), ideal, actual) > 0.92


def test_coverage_when_shots_share_noise_draws():
    def draw(random):
        return (random.random(1024) < np.repeat(random.uniform(0, 0.8, 32), 32)).astype(int)

    assert 0.92 < coverage(draw, np.array([1.0, 0.0]), np.array([0.6, 0.4])) < 0.99


@pytest.mark.parametrize("draws", [32, 1024])
def test_standard_error_matches_the_scatter(draws):
    random = np.random.default_rng(2)
    outcomes = random.random((500, 1024)) < np.repeat(random.random((500, draws)), 1024 // draws, axis=1)
    means, errors = mean_and_error(outcomes)
    assert errors.mean() == pytest.approx(means.std(), rel=0.12)


def test_ceiling_follows_the_bias_of_finite_counts():
    assert 1 - sampling_ceiling(np.full(201, 1 / 201), 10_000) == pytest.approx(200 / 40_000, rel=0.1)
