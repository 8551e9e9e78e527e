import itertools

import numpy as np
import pytest
from scipy.integrate import quad

import toggleframe as tf
from tests.analysis import reference
from toggleframe import Delay, Sequence, ToggleframeError, analysis
from toggleframe.analysis import LorentzianSpectrum, PowerLawSpectrum, TabulatedSpectrum, WhiteSpectrum


def phase_variance(sequence, rms, correlation_time, centre):
    """For ideal pi pulses, from the double integral of the correlation over every pair of delays."""
    rate, lengths = 1 / correlation_time - 1j * centre, sequence.delays
    ends, reach = np.cumsum(lengths), -np.expm1(-rate * lengths) / rate
    total = np.sum(lengths - reach) / rate
    for early, late in itertools.combinations(range(len(lengths)), 2):
        gap = ends[late - 1] - ends[early]
        total += (-1) ** (late - early) * reach[early] * reach[late] * np.exp(-rate * gap)
    return 2 * rms**2 * total.real


@pytest.mark.parametrize("expression", ["XY4", "UDD9", "repeat(XY8, 8)"])
@pytest.mark.parametrize(("time", "centre"), [(1e-4, 0), (0.02, 0), (1, 0), (1e4, 0), (300, np.pi), (5, 40)])
def test_lorentzian_noise_matches_the_time_domain(expression, time, centre):
    variance = phase_variance(tf.sequence(expression), 0.1, time, centre)
    spectrum = LorentzianSpectrum(0.1, time, centre=centre)
    assert analysis.noise_infidelity(expression, spectrum, pi_length=0) == pytest.approx(
        variance / 4, rel=1e-5
    )
    assert analysis.coherence(expression, spectrum, pi_length=0) == pytest.approx(
        np.exp(-variance / 2), rel=1e-5
    )


@pytest.mark.parametrize("time", [1e-4, 1e-3, 1e-2])
def test_fast_amplitude_noise_acts_on_each_short_pulse_alone(time):
    length = 0.002
    variance = 2 * (np.pi / length) ** 2 * time * (length + time * np.expm1(-length / time))
    found = analysis.noise_infidelity("KDD", LorentzianSpectrum(1, time), noise="amplitude", pi_length=length)
    assert found == pytest.approx(20 * variance / 4, rel=2e-3)


def test_no_sequence_removes_white_noise():
    sequence, white = reference.random_sequence(3), WhiteSpectrum(0.01)
    time = analysis.duration(sequence, pi_length=0.01)
    assert analysis.noise_infidelity(sequence, white, pi_length=0.01) == pytest.approx(
        0.01 * time / 4, rel=1e-9
    )
    assert analysis.noise_infidelity("XY4", white, noise="amplitude") == pytest.approx(
        0.01 * np.pi**2, rel=1e-9
    )


@pytest.mark.parametrize("noise", ["dephasing", "amplitude"])
def test_one_over_f_matches_adaptive_quadrature(noise):
    spectrum = PowerLawSpectrum(0.05, 1e-5, 8)

    def integrand(log):
        return np.exp(log) * spectrum(np.exp(log)) * analysis.filter_function("MAS", np.exp(log), noise=noise)

    expected = quad(integrand, np.log(1e-5), np.log(8), limit=200, epsabs=0, epsrel=1e-9)[0] / (4 * np.pi)
    assert analysis.noise_infidelity("MAS", spectrum, noise=noise) == pytest.approx(expected, rel=1e-8)


def test_slow_noise_costs_what_a_static_error_does():
    rms, sequence = 1e-5, reference.random_sequence(4)
    slow = PowerLawSpectrum(rms, 1e-9, 1e-8)
    static = analysis.infidelity(sequence, detuning=rms / np.pi)
    assert analysis.noise_infidelity(sequence, slow) == pytest.approx(static, rel=1e-3)
    static = analysis.infidelity(sequence, amplitude_error=rms)
    assert analysis.noise_infidelity(sequence, slow, noise="amplitude") == pytest.approx(static, rel=1e-3)


def test_a_narrow_measured_line_is_not_stepped_over():
    line = TabulatedSpectrum([700 - 1e-4, 700, 700 + 1e-4], [0, 1e4, 0])
    expected = analysis.filter_function(Sequence([Delay(9)]), 700) / (4 * np.pi)
    assert analysis.noise_infidelity(Sequence([Delay(9)]), line) == pytest.approx(expected, rel=1e-6)


def test_what_cannot_be_integrated_is_refused():
    with pytest.raises(ToggleframeError, match="Give pi_length above 0"):
        analysis.noise_infidelity("XY4", WhiteSpectrum(1), noise="amplitude", pi_length=0)
    with pytest.raises(ToggleframeError, match="must be a Spectrum"):
        analysis.noise_infidelity("XY4", [1, 2])
    with pytest.raises(ToggleframeError, match="too many to integrate"):
        analysis.noise_infidelity(reference.random_sequence(0, 50_000), WhiteSpectrum(1))
