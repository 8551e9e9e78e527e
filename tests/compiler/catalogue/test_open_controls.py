"""The sequences that Q-CTRL's Open Controls has too."""

import math

import numpy as np
import pytest
import qctrlopencontrols as controls

from tests.support.algebra import assert_same
from toggleframe.compiler import Sequence, sequence


def assert_same_times(ours, theirs):
    np.testing.assert_allclose(np.cumsum(ours.delays)[:-1] / ours.delays.sum(), theirs.offsets, atol=1e-12)


@pytest.mark.parametrize("degrees", [45, 90, 180])
@pytest.mark.parametrize("name", ["BB1", "SK1", "CORPSE", "SCROFULOUS"])
def test_composite_pulses(name, degrees):
    control = getattr(controls, f"new_{name.lower()}_control")(math.radians(degrees), maximum_rabi_rate=1.0)
    theirs = Sequence.from_phases(control.azimuthal_angles, control.rabi_rates * control.durations)
    # Open Controls takes SCROFULOUS from a table that is rounded to 0.1 degree.
    assert_same(f"{name}({degrees})", theirs, 2e-3 if name == "SCROFULOUS" and degrees != 180 else 1e-12)


@pytest.mark.parametrize(
    ("text", "family", "count"),
    [
        ("XX", "carr_purcell", 2),
        ("CPMG", "cpmg", 2),
        ("repeat(CPMG,4)", "cpmg", 8),
        *((f"shift_phase(UDD{n},90)", "uhrig", n) for n in (1, 4, 9)),
    ],
)
def test_single_axis_cycles(text, family, count):
    ours, theirs = sequence(text), getattr(controls, f"new_{family}_sequence")(1.0, count)
    assert_same_times(ours, theirs)
    assert_same(ours, Sequence.from_phases(theirs.azimuthal_angles, theirs.rabi_rotations, ours.delays))


@pytest.mark.parametrize(("outer", "inner"), [(2, 2), (2, 4), (4, 2)])
def test_qdd_up_to_the_choice_of_two_perpendicular_axes(outer, inner):
    ours = sequence(f"QDD{outer}_{inner}")
    theirs = controls.new_quadratic_sequence(1.0, inner_offset_count=inner, outer_offset_count=outer)
    assert_same_times(ours, theirs)
    np.testing.assert_array_equal(ours.axes[:, 1] == 1, theirs.rabi_rotations > 0)
