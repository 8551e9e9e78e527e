import numpy as np
import pytest
from scipy.integrate import solve_ivp

import toggleframe as tf
from tests.analysis import reference
from toggleframe import ToggleframeError, analysis


def propagated_centroid(sequence, frequency, flip_error, field, pi_length):
    """Propagate through the field, and add up each axis as the frame at that moment sees it."""
    frame, total, clock = np.eye(2, dtype=complex), np.zeros((2, 2), dtype=complex), 0.0
    for duration, vector in reference.steps(sequence, pi_length, 1.0):
        drive = np.tensordot(vector, reference.PAULI, 1)

        def rates(fraction, state, drive=drive, duration=duration, clock=clock):
            now = state[:4].reshape(2, 2)
            offset = field * duration * np.cos(frequency * (clock + fraction * duration)) * reference.PAULI[2]
            return np.append(-0.5j * ((1 + flip_error) * drive + offset) @ now, now.conj().T @ drive @ now)

        if duration and vector.any():
            solution = solve_ivp(rates, (0, 1), np.append(frame, total), "DOP853", rtol=1e-10, atol=1e-10)
            frame, total = solution.y[:, -1].reshape(2, 2, 2)
        else:
            times = np.array([clock, clock + duration])
            turn = field * np.diff(times * np.sinc(frequency * times / np.pi))[0]
            total = total + frame.conj().T @ drive @ frame
            frame = reference.rotation((1 + flip_error) * vector + turn * reference.Z) @ frame
        clock += duration
    return np.linalg.norm(total) / np.sqrt(2) / sequence.angles.sum()


@pytest.mark.parametrize("sequence", [tf.sequence("XY4(dual(U5))"), reference.random_sequence(2)])
def test_ideal_pulses_against_direct_propagation(sequence):
    frequencies, flips = [0, 1e-9, 0.7, -np.pi], np.linspace(-1, 1, 67)
    grid = analysis.centroid_map(sequence, frequencies, flips, peak_detuning=0.3)
    expected = [
        [propagated_centroid(sequence, w, e, 0.3 * np.pi, 0) for e in flips[::11]] for w in frequencies
    ]
    np.testing.assert_allclose(grid[:, ::11], expected, rtol=0, atol=1e-12)


def test_finite_pulses_against_an_ode_solver():
    sequence = reference.random_sequence(3, 4)
    for frequency, flip_error in [(0, 0), (2, 0.3), (15, -0.5)]:
        found = analysis.centroid_map(sequence, frequency, flip_error, peak_detuning=0.4, pi_length=0.5)
        expected = propagated_centroid(sequence, frequency, flip_error, 0.4 * np.pi / 0.5, 0.5)
        assert found[0, 0] == pytest.approx(expected, abs=1e-6)


def test_pulses_about_one_axis_add_up_fully_without_a_field():
    np.testing.assert_allclose(analysis.centroid_map("UDD4", [0, 1], [-0.5, 0], peak_detuning=0), 1)


def test_frequencies_in_the_wrong_unit_are_refused():
    with pytest.raises(ToggleframeError, match="radians per unit of pi_length"):
        analysis.centroid_map("KDD", [1e9], [0], pi_length=1)
