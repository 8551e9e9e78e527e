import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.analysis import reference
from toggleframe import Delay, Sequence, analysis, compiler

PHASES = st.lists(st.floats(-7, 7), min_size=1, max_size=6)


def test_the_toggling_centroid_is_weighted_by_angle_like_the_first_order_error():
    sequence = reference.random_sequence(0)
    np.testing.assert_allclose(
        analysis.centroid(sequence), analysis.error_centroid(sequence, "length"), atol=1e-14
    )
    np.testing.assert_allclose(analysis.centroid("90x 270y", 0), [0.25, 0.75, 0], atol=1e-15)
    np.testing.assert_allclose(analysis.centroid("P3_4", -1), analysis.centroid("P3_4", 2), atol=1e-14)
    assert not analysis.centroid(Sequence([Delay(1)])).any()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [("BB1", "broadband"), ("NB1", "narrowband"), ("PB1", "half-band"), ("180x", "unbalanced")],
)
def test_band_class(expression, expected):
    assert analysis.band_class(expression) == expected


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("U5", "symmetric"),
        ("shift_phase(F1, 17)", "antisymmetric"),
        ("CORPSE", "none"),
        ("180x 180-x 180x", "both"),
        ("90(1,1,1) 90(1,-1,1)", "antisymmetric"),
        ("90(1,1,1) 90(1,-1,-1)", "none"),
    ],
)
def test_reversal_symmetry(expression, expected):
    assert analysis.reversal_symmetry(expression) == expected


@given(PHASES)
def test_the_dual_of_an_odd_palindrome_is_antisymmetric(half):
    palindrome = Sequence.from_phases(half + half[-2::-1])
    assert analysis.reversal_symmetry(palindrome) in ("symmetric", "both")
    assert analysis.reversal_symmetry(compiler.dual(palindrome)) in ("antisymmetric", "both")
