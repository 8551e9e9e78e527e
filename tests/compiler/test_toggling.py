import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import algebra as oracle
from tests.support.algebra import assert_phases, assert_same, pi_sequences, sequences
from toggleframe import ToggleframeError
from toggleframe.compiler import (
    Sequence,
    cycle_length,
    design,
    detuning_frame,
    dual,
    sequence,
    shift_phase,
    toggle,
    toggle_phases,
    toggling_cycle,
    untoggle,
)

ODD = (1, 3, 5, 7)


def toggled_step_by_step(start, times):
    for _ in range(times):
        start = Sequence.from_arrays(start.angles, oracle.toggled_axes(start), start.delays)
    return start


@given(sequences(), st.integers(0, 5))
def test_the_closed_form_equals_applying_the_definition_k_times(start, k):
    assert_same(toggle(start, k), toggled_step_by_step(start, k))


@given(sequences(), st.integers(-6, 6), st.integers(-6, 6))
def test_powers_add_and_untoggle_inverts(start, j, k):
    assert_same(toggle(toggle(start, j), k), toggle(start, j + k))
    assert_same(toggled_step_by_step(untoggle(start), 1), start)


@given(st.integers(2, 6), st.data())
def test_m_applications_return_any_axes_when_the_angle_is_a_turn_over_m(m, data):
    start = data.draw(sequences([math.tau / m]))
    cycle = toggling_cycle(start)
    assert len(cycle) == cycle_length(start) == m
    for member, following in zip(cycle, [*cycle[1:], start], strict=True):
        assert_same(toggle(member), following, 1e-13)


def test_mixed_angles_return_after_the_lowest_common_multiple():
    mixed = sequence("120(1,2,3) 90(0,1,1) 120x 90(3,1,-2) 120y")
    assert [k for k in range(1, 25) if toggle(mixed, k).is_close(mixed)] == [12, 24]
    assert [cycle_length(s) for s in (mixed, "OEDD", "IEDD", "TEDD", "270x", "delay(1)")] == [
        12,
        12,
        15,
        3,
        4,
        1,
    ]


def test_a_huge_power_is_reduced_by_the_cycle():
    assert_same(toggle("P3_4", 3 * 10**40 + 1), toggle("P3_4"))
    assert_same(f"toggle(P3_4,-{3 * 10**40 + 1})", untoggle("P3_4"))


@given(pi_sequences())
def test_the_phase_form_is_the_vector_form_and_its_own_inverse(start):
    phases = toggle_phases(start.phases)
    np.testing.assert_allclose(Sequence.from_phases(phases).axes, oracle.toggled_axes(start), atol=1e-12)
    np.testing.assert_allclose(toggle_phases(phases), start.phases, atol=1e-12)


@given(sequences([math.pi]))
def test_duality_swaps_the_two_frames(start):
    np.testing.assert_allclose(oracle.toggled_axes(dual(start)), start.axes, atol=1e-12)
    assert_same(dual(dual(start)), start)


@given(st.lists(oracle.PHASES, min_size=1, max_size=5), st.sampled_from([1, -1]))
def test_duality_reverses_parity(half, parity):
    phases = toggle_phases([*half, 0, *(parity * phase for phase in half[::-1])])
    about_middle = phases - phases[len(half)]
    np.testing.assert_allclose(about_middle[::-1], -parity * about_middle, atol=1e-12)


@given(pi_sequences(sizes=ODD), st.floats(0, 2), st.sampled_from([1, -1]))
def test_duals_of_odd_length_have_glide_reflected_profiles(start, drive, sign):
    flipped = oracle.flip_probability(dual(start), drive=drive)
    assert flipped == pytest.approx(1 - oracle.flip_probability(start, drive=1 + sign * drive), abs=1e-12)


def test_the_glide_reflection_fails_for_even_length():
    assert oracle.flip_probability("dual(XY4)", drive=0) + oracle.flip_probability("XY4") == pytest.approx(0)


def test_the_duals_in_the_paper():
    offset = 4 * math.acos(-1 / 4)
    assert_same(dual("NB1_TPG"), shift_phase("F1", offset))
    assert_same(dual("F1"), shift_phase("NB1_TPG", -offset))
    assert_phases(dual("U5"), [30, 60, 150, 240, 270])
    assert_same(dual("KDD"), "dual(XY4)(dual(U5))")
    lengths = [
        np.linalg.norm(oracle.centroid(s, axes))
        for s in map(sequence, ["dual(KDD)", "KDD"])
        for axes in (s.axes, None)
    ]
    assert lengths == pytest.approx([0, 0.599, 0.599, 0], abs=5e-4)


@given(pi_sequences())
def test_the_detuning_frame_sums_to_the_first_order_error(start):
    error = (oracle.net(start).inv() * oracle.net(start, detuning=1e-7)).as_rotvec()
    np.testing.assert_allclose(error / 2e-7, detuning_frame(start).axes.sum(axis=0), atol=1e-4)


@given(st.lists(oracle.AXES, min_size=1, max_size=3), st.floats(0.1, 6))
def test_a_design_has_the_given_frame_and_no_first_order_error(half, angle):
    axes = Sequence.from_arrays(angle, [*half, *np.negative(half)]).axes
    designed = design(angle, axes)
    np.testing.assert_allclose(oracle.toggled_axes(designed), axes, atol=1e-12)
    assert oracle.residual(designed, drive=1 + 1e-6) < 1e-9


def test_a_design_weighs_axes_by_their_angles():
    assert len(design([2, 1, 1], [(1, 0, 0), (-1, 0, 0), (-1, 0, 0)])) == 3
    with pytest.raises(ToggleframeError, match=r"not balanced.*\(0.333, 0, 0\).*untoggle"):
        design([2, 1], [(1, 0, 0), (-1, 0, 0)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dual("P3_4"), r"needs 180 degree pulses.*pulse 1 of P3_4 turns by 120.*toggle\(P3_4\)"),
        (lambda: dual("BB1"), r"pulse 3 of BB1 turns by 360.*split\(BB1,180\)"),
        (lambda: detuning_frame("180x 180z"), "xy plane.*pulse 2"),
        (lambda: detuning_frame("90x"), "needs 180 degree pulses"),
        (lambda: toggle("U5", 1.5), "whole number, not 1.5"),
        (lambda: toggle("U5", math.nan), "whole number, not nan"),
        (lambda: cycle_length("SCROFULOUS(90)"), "has no cycle: 115.18"),
        (lambda: toggle("SCROFULOUS(90)", 10**9), "has no cycle"),
        (lambda: toggling_cycle("repeat(1x,3000)"), "limit is 1,000,000"),
        (lambda: toggle_phases([0, math.inf]), "must be finite"),
        (lambda: design(1, [(0, 0, 0)]), "zero vector"),
    ],
)
def test_what_does_not_apply_is_explained(call, message):
    with pytest.raises(ToggleframeError, match=message):
        call()
