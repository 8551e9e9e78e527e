import numpy as np
import pytest

import toggleframe as tf
from tests.analysis import reference
from toggleframe import Delay, Pulse, Sequence, ToggleframeError, analysis
from toggleframe.analysis.kernels import runtime


@pytest.mark.parametrize("rank", [0, 1, 2, 3, 6])
@pytest.mark.parametrize(("length", "amplitude", "pi_length"), [(0, 0, 0), (0.1, 0, 0), (-0.2, 0.15, 0.7)])
def test_against_explicit_spin_matrices(rank, length, amplitude, pi_length):
    sequence = reference.random_sequence(rank, 4)
    found = analysis.kappa(
        sequence, rank, length_error=length, amplitude_error=amplitude, pi_length=pi_length
    )
    np.testing.assert_allclose(
        found, reference.kappa(sequence, rank, length, amplitude, pi_length), atol=1e-12
    )


@pytest.mark.parametrize("expression", ["XY4", "OEDD", "90z 0x delay(1) 70(0,0,-1) 50(1,0,-1)"])
def test_frames_at_the_poles_where_euler_angles_are_undefined(expression):
    expected = reference.kappa(tf.sequence(expression), 4, pi_length=0.3)
    np.testing.assert_allclose(analysis.kappa(expression, 4, pi_length=0.3), expected, atol=1e-12)


def test_a_high_rank_is_still_unitary_and_has_legendres_polynomial_at_its_centre():
    matrix = analysis.kappa(Sequence([Pulse(1.0, (1, 2, 0)), Delay(1)]), 60)
    np.testing.assert_allclose(matrix @ matrix.conj().T, np.eye(121), atol=1e-12)
    assert matrix[60, 60] == pytest.approx(np.polynomial.Legendre.basis(60)(np.cos(1.0)), abs=1e-12)


def test_sweeps_in_chunks_match_single_points(monkeypatch):
    lengths, amplitudes = [[0.0], [0.1], [0.2]], [0.0, -1.0]
    expected = [[reference.kappa(tf.sequence("WHH4"), 2, e, a, 1.0) for a in amplitudes] for [e] in lengths]
    for steps in (500, 2000):
        monkeypatch.setattr(runtime, "_STEPS_PER_CHUNK", steps)
        found = analysis.kappa("WHH4", 2, length_error=lengths, amplitude_error=amplitudes, pi_length=1)
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_each_pulse_may_have_its_own_rate():
    sequence, lengths = reference.random_sequence(0, 3), np.array([1, 0, 0.2])
    expected = reference.kappa(sequence, 2, pi_length=lengths)
    np.testing.assert_allclose(analysis.kappa(sequence, 2, pi_length=lengths), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("expression", "rank", "message"), [("BB1", 1, "Add delays"), ("XY4", 1.5, "whole"), ("XY4", -1, "whole")]
)
def test_bad_input_names_its_cause(expression, rank, message):
    with pytest.raises(ToggleframeError, match=message):
        analysis.kappa(expression, rank)
