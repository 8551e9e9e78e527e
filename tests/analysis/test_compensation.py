import numpy as np
import pytest

import toggleframe as tf
from toggleframe import Sequence, ToggleframeError, analysis


@pytest.mark.parametrize(
    ("expression", "error", "order"),
    [
        ("180x", "length", 0),
        ("F1", "length", 2),
        ("CORPSE", "amplitude", 0),
        ("CORPSE", "detuning", 1),
        ("P3_4", "length", 1),
        ("P3_4", "amplitude", 0),
        ("XY4", "detuning", 1),
        ("UR10", "amplitude", 4),
        ("UR22", "amplitude", 10),
        ("repeat(XY4, 500)", "amplitude", 1),
        ("UR62", "amplitude", 30),
        # This residual passes through zero near 5%, where its slope says nothing of the order.
        ("KDD", "detuning", 5),
        ("UR8", "amplitude", None),
    ],
)
def test_compensation_order(expression, error, order):
    assert analysis.compensation_order(expression, error) == order


@pytest.mark.parametrize("pulses", [110, 202, 502, 5002])
def test_an_order_lost_in_rounding_is_refused(pulses):
    with pytest.raises(analysis.UnresolvedOrderError, match=f"UR{pulses} cancels more powers"):
        analysis.compensation_order(f"UR{pulses}", "amplitude")


def test_every_order_that_is_given_is_right():
    for pulses in range(6, 130, 4):
        try:
            assert analysis.compensation_order(f"UR{pulses}", "amplitude") == pulses // 2 - 1
        except analysis.UnresolvedOrderError:
            assert pulses > 90


def test_ideal_echoes_cancel_static_detuning_exactly():
    assert analysis.compensation_order("XY4", "detuning", pi_length=0) is None


@pytest.mark.parametrize("error", ["length", "amplitude", "detuning"])
@pytest.mark.parametrize("expression", ["XY8", "MAS(P3_4)", "U5", "SCROFULOUS", "TEDD", "UDD3", "P4_6"])
def test_the_order_counts_the_average_terms_that_vanish(expression, error):
    order = analysis.compensation_order(expression, error, pi_length=0.4)
    vanishing = np.linalg.norm(analysis.error_terms(expression, error, pi_length=0.4), axis=1) < 1e-7
    assert min(order, 3) == np.cumprod(vanishing).sum()


def test_phases_typed_to_few_digits_lose_the_order():
    exact = tf.sequence("BB1")
    typed = [Sequence.from_phases(exact.phases.round(digits), exact.angles) for digits in (3, 11)]
    assert [analysis.compensation_order(sequence, "length") for sequence in typed] == [0, 2]


def test_an_unknown_error_is_named():
    with pytest.raises(ToggleframeError, match="Did you mean detuning"):
        analysis.compensation_order("XY4", "detune")
