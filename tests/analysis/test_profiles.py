import numpy as np
import pytest

from tests.analysis import reference
from toggleframe import ToggleframeError, analysis


def test_final_vectors_match_matrix_conjugation():
    sequence, start, scales = reference.random_sequence(0), np.array([1, 2, 2]) / 3, [0, 0.4, 1, 2.5]
    unitaries = [reference.unitary(sequence, length=scale - 1, detuning=0.1) for scale in scales]
    operator = np.tensordot(start, reference.PAULI, 1)
    expected = np.real(
        [np.einsum("kab,ba->k", reference.PAULI, u @ operator @ u.conj().T) / 2 for u in unitaries]
    )
    options = {"start": (1, 2, 2), "detuning": 0.1}
    np.testing.assert_allclose(analysis.final_vectors(sequence, scales, **options), expected, atol=1e-12)
    np.testing.assert_allclose(
        analysis.inversion_profile(sequence, scales, **options), expected @ start, atol=1e-12
    )


def test_bad_input_names_its_cause():
    with pytest.raises(ToggleframeError, match="must be a direction"):
        analysis.inversion_profile("F1", [1], start=(0, 0, 0))
    for expression, message in [("XY4", "odd number"), ("90x", "180 degree"), ("180z", "xy plane")]:
        with pytest.raises(ToggleframeError, match=message):
            analysis.glide_reflection(expression, [1])
