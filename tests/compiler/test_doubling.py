import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import algebra as oracle
from tests.support.algebra import assert_phases, assert_rotation, assert_same
from toggleframe import ToggleframeError
from toggleframe.compiler import Sequence, bisect, double, halfpi


def test_halfpi_of_b5_has_the_known_phases():
    assert_phases(halfpi("B5"), [36, 180, 180, -108, -108, 108, 108, 180, 180, -36])


@pytest.mark.parametrize("parent", ["B3", "B5", "B7_2", "B15", "U5", "U7", "Tycko", "shift_phase(B9,17)"])
def test_halfpi_gives_an_antisymmetric_x_gate_compensated_to_first_order(parent):
    result = halfpi(parent)
    assert result.is_equatorial
    np.testing.assert_array_equal(result.angles, math.pi / 2)
    assert_phases(result, -np.degrees(result.phases[::-1]))
    assert_rotation(oracle.net(result), 180)
    assert oracle.order(lambda error: oracle.residual(result, drive=1 + error)) == 2
    assert_same(result.expression, result)


@given(st.lists(oracle.PHASES, min_size=1, max_size=4), st.floats(0, 2))
def test_doubling_undoes_bisection_and_doubles_the_tip_angle(half, drive):
    parent = Sequence.from_phases([*half, *half[-2::-1]])
    cosine = 1 - 2 * oracle.flip_probability(bisect(parent), drive=drive)
    assert oracle.flip_probability(parent, drive=drive) == pytest.approx(1 - cosine**2, abs=1e-12)
    again = oracle.net(double(bisect(parent)), drive=drive)
    assert (again.inv() * oracle.net(parent, drive=drive)).magnitude() < 1e-9


def test_a_half_has_the_character_of_its_parent():
    assert oracle.order(lambda drive: oracle.flip_probability("bisect(NB1_TPG)", drive=drive), 0.05) == 6
    assert oracle.order(lambda e: abs(oracle.flip_probability("bisect(B5)", drive=1 + e) - 0.5), 0.05) == 5


def test_doubling_a_narrowband_90_gives_a_narrowband_inversion():
    assert oracle.flip_probability("double(NB1(90))") == pytest.approx(1)
    assert oracle.order(lambda drive: oracle.flip_probability("double(NB1(90))", drive=drive), 0.05) == 6


def test_bisection_cuts_the_middle_pulse_or_delay_in_two():
    assert_same(bisect("spaced(B3)"), "delay(0.5) 180_240 delay(1) 90_120")
    assert_same(bisect("90x delay(2) 90x"), "90x delay(1)")


@pytest.mark.parametrize(
    ("function", "operand", "message"),
    [
        (halfpi, "NB1_TPG", "needs a broadband sequence.*centroid of NB1_TPG has length"),
        (halfpi, "F1", "F1 does not read the same backwards"),
        (halfpi, "XY8", "XY8 tips z by .* not 180"),
        (halfpi, "Derome", "needs 180 degree pulses"),
        (halfpi, "spaced(B5)", "cannot keep the delays"),
        (bisect, "I3_4", "xy plane"),
        (bisect, "delay(1)", "tips z by 0 degrees"),
        (double, "U5", "tips z by 90 degrees.*U5 tips it by 180"),
    ],
)
def test_what_does_not_apply_is_explained(function, operand, message):
    with pytest.raises(ToggleframeError, match=message):
        function(operand)
