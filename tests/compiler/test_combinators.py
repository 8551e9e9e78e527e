import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.support import algebra as oracle
from tests.support.algebra import assert_phases, assert_rotation, assert_same, pi_sequences, sequences
from toggleframe import ToggleframeError
from toggleframe import compiler as tc
from toggleframe.compiler import Delay, Sequence, literal, nest, sequence

ODD = (1, 3, 5)


def times(spec):
    """When each pulse plays, as a share of the whole."""
    delays = sequence(spec).delays
    return np.cumsum(delays)[:-1] / delays.sum()


def test_kdd_is_twenty_evenly_spaced_pulses():
    kdd = nest("XY4", "U5")
    assert kdd.delays.tolist() == [0.5, *[1] * 19, 0.5]
    assert_phases(kdd, [30, 0, 90, 0, 30, 120, 90, 180, 90, 120] * 2)
    assert kdd == sequence("KDD")


def test_the_inner_sequence_and_its_delays_run_backwards_on_every_second_pulse():
    nested = nest("spaced(180_0 180_100)", "delay(1) 180_1 delay(2) 180_2 180_3 delay(4)")
    assert_phases(nested, [1, 2, 3, 103, 102, 101])
    assert nested.delays.tolist() == [1, 2, 0, 8, 0, 2, 1]


@given(pi_sequences(), pi_sequences(sizes=ODD))
def test_the_dual_of_a_nest_is_the_nest_of_the_duals_up_to_a_phase(outer, inner):
    left, right = tc.dual(nest(outer, inner)), nest(tc.dual(outer), tc.dual(inner))
    assert_same(left, tc.shift_phase(right, left.phases[0] - right.phases[0]))


@given(pi_sequences(delays=st.floats(0.01, 5)), st.sampled_from(["U5", "F1", "BB1", "Derome"]))
def test_spread_copies_are_alike_and_centred_on_the_outer_pulses(outer, inner):
    copies = times(nest(outer, inner)).reshape(len(outer), -1)
    np.testing.assert_allclose(copies.mean(axis=1), times(outer), atol=1e-12)
    np.testing.assert_allclose(np.diff(copies), np.diff(copies)[0, 0], rtol=1e-9)
    assert np.diff(copies).min() > 0


def test_the_slots_of_an_uneven_cycle_are_as_wide_as_its_tightest_gap_allows():
    nested = nest("UDD4", "U5")
    assert nested.delays[1] == pytest.approx(2 * nested.delays[0])
    assert nested.delays[::2].sum() == pytest.approx(nested.delays[1::2].sum())


@pytest.mark.parametrize("outer", ["EDD", "CDD2", "QDD3", "B3"])
def test_a_pulse_with_no_room_packs_every_copy(outer):
    nested = nest(outer, "U5")
    assert nested == nest(outer, "U5", packed=True)
    np.testing.assert_array_equal(nested.delays[::5], sequence(outer).delays)


def test_nesting_goes_to_any_depth():
    deep = sequence("XY4(U5(B3(U3)))")
    assert deep.delays.tolist() == [0.5, *[1] * 179, 0.5]
    assert_same(deep, "XY4(U5)(B3)(U3)")
    assert_rotation(oracle.net(deep), 0)


@pytest.mark.parametrize(("m", "n"), [(3, 3), (5, 3), (3, 7)])
def test_band_pass_nests_have_their_closed_form_profile(m, n):
    for drive in (0.3, 0.6, 0.85):
        inner = math.sin(math.pi * drive / 2) ** (2 * n)
        assert oracle.flip_probability(f"B{m}(N{n})", drive=drive) == pytest.approx(1 - (1 - inner) ** m)


@given(sequences(np.radians([120, 240, 90, 180, 360, 450]).tolist()))
def test_compensation_keeps_the_frame_of_every_delay_and_cancels_length_error(cycle):
    result = tc.compensate(cycle, "P3_4", "BB1(90)", "I3_4", "BB1(360)")
    np.testing.assert_array_equal(result.delays[::4], cycle.delays)
    assert result.delays.sum() == pytest.approx(cycle.delays.sum())
    assert (oracle.frames(result)[::4].inv() * oracle.frames(cycle)).magnitude().max() < 1e-9
    assert np.linalg.norm(oracle.centroid(result)) < 1e-9


@pytest.mark.parametrize(
    ("outer", "inner"),
    [("MAS", "P3_4"), ("TEDD", "P4_6"), ("WHH4", "BB1(90)"), ("XY4", "I3_4"), ("180z", "U5")],
)
def test_nest_compensates_where_adding_phases_does_not_apply(outer, inner):
    assert sequence(f"{outer}({inner})") == tc.compensate(outer, inner)


def test_compensation_turns_a_composite_no_further_than_it_must():
    assert_same("MAS(P3_4)", "repeat(delay(1)+P3_4,3)")
    assert_same("180x(I3_4)", "I3_4")
    assert_same("90y(BB1(90))", "shift_phase(BB1(90),90)")
    assert sequence("WHH4(SK1(90))").is_equatorial


@given(sequences(delays=st.floats(0.1, 3) | st.just(0.0)), sequences(delays=st.floats(0.1, 3)))
def test_filling_delays_equals_substituting_element_by_element(outer, inner):
    outer = tc.concatenate(outer, "delay(1)")
    expected = []
    for element in outer.elements:
        if isinstance(element, Delay):
            expected += Sequence.from_arrays(inner.angles, inner.axes, element.length * inner.delays).elements
        else:
            expected.append(element)
    assert_same(tc.fill_delays(outer, inner), Sequence(expected))


@given(sequences(sizes=range(1, 4)) | st.just(sequence("delay(2)")), sequences(), st.integers(1, 4))
def test_order_combinators_equal_the_list_operations(first, second, count):
    assert_same(
        tc.concatenate(first, second, first), Sequence(first.elements + second.elements + first.elements)
    )
    assert_same(tc.repeat(first, count), Sequence(first.elements * count))
    assert_same(tc.reverse(second), Sequence(second.elements[::-1]))


@given(sequences(), oracle.PHASES, oracle.AXES)
def test_rotate_and_align_turn_the_net_rotation(start, angle, axis):
    unit = np.divide(axis, np.linalg.norm(axis))
    turn = Rotation.from_rotvec(angle * unit)
    np.testing.assert_allclose(tc.rotate(start, angle, axis).axes, turn.apply(start.axes.copy()), atol=1e-12)
    wanted = Rotation.from_rotvec(oracle.net(start).magnitude() * unit)
    assert (wanted.inv() * oracle.net(tc.align(start, axis))).magnitude() < 1e-6


def test_phase_shift_and_scaling():
    assert_phases(tc.shift_phase("U5b", math.radians(30)), [30, 0, 90, 0, 30])
    assert_phases(tc.scale_phase("U5", -3), [-90, 0, -270, 0, -90])
    assert_same("scale_phase(N7,3)", "N7_3")


def test_riffle_split_and_spaced():
    assert literal(tc.riffle("XX")) == "delay(0.5) 90x 90x delay(1) 90x 90x delay(0.5)"
    assert literal(tc.riffle("180x 180y", "180z 90-x")) == "90x 90z 90y 45-x"
    assert literal(tc.split("360x delay(2) 180y", math.pi)) == "180x 180x delay(2) 180y"
    assert tc.spaced("EDD") == sequence("XY8")
    assert len(sequence("split(BB1(360),180)(U5)")) == 30


def test_kdd_in_half_pulses_is_a_balanced_identity():
    halves = sequence("XY4(riffle(U5))")
    np.testing.assert_array_equal(halves.angles, [math.pi / 2] * 40)
    assert_rotation(oracle.net(halves), 0)
    assert np.linalg.norm(oracle.centroid(halves)) < 1e-12


STEPS = [
    tc.reverse,
    tc.spaced,
    tc.riffle,
    tc.toggle,
    tc.untoggle,
    lambda s: tc.toggle(s, -2),
    lambda s: tc.repeat(s, 2),
    lambda s: tc.concatenate(s, "U3", s),
    lambda s: tc.riffle(s, tc.reverse(s)),
    lambda s: tc.rotate(s, -0.7, (0.1, 2, -3)),
    lambda s: tc.shift_phase(s, 1.0),
    lambda s: tc.align(tc.concatenate(s, "31(1,2,3)"), (0, -1, 0)),
    lambda s: tc.fill_delays(tc.concatenate("delay(1)", s), "XpXm"),
    lambda s: tc.fill_delays("delay(1) 90x", tc.spaced(s)),
]


@given(sequences(sizes=range(1, 4)), st.lists(st.sampled_from(STEPS), min_size=1, max_size=3))
def test_a_result_remembers_an_expression_that_rebuilds_it(result, steps):
    for step in steps:
        result = step(result)
    assert_same(result.expression, result)


@settings(max_examples=20)
@given(pi_sequences(), pi_sequences(sizes=ODD))
def test_pi_pulse_results_remember_their_expressions_too(outer, inner):
    for result in (
        nest(outer, inner),
        nest(tc.concatenate(outer, "XX"), inner, packed=True),
        tc.compensate(outer, "U5"),
        tc.dual(outer),
        tc.detuning_frame(outer),
        tc.scale_phase(outer, 3),
        tc.split(outer, math.pi / 3),
    ):
        assert_same(result.expression, result)


def test_an_expression_past_the_limits_gives_way_to_a_literal_or_to_nothing():
    result = sequence("U5")
    for _ in range(120):
        result = tc.reverse(result)
        assert_same(result.expression, result)
    long = Sequence.from_phases(np.arange(20_000))
    assert tc.reverse(long).expression == ""
    assert tc.reverse(tc.reverse(long)) == long


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nest("XY4", "XY4"), r"180 degrees.*XY4 is 0.*such as U5.*XY4\[XY4\]"),
        (lambda: nest("WHH4", "U5"), r"90 degrees.*U5 is 180.*BB1\(90\)"),
        (lambda: nest("OEDD", "P3_4"), r"compensate\(OEDD,P3_4,BB1\(90\)\)"),
        (lambda: nest("BB1", "U5"), r"split\(BB1,180\)"),
        (lambda: nest("XY4", "delay(1)"), "has no pulses"),
        (lambda: nest("UR2000", "B999"), "1,998,000 pulses"),
        (lambda: tc.compensate("MAS"), "at least one composite"),
        (lambda: tc.fill_delays("U5", "XY4"), r"U5 has none.*spaced\(U5\)"),
        (lambda: tc.fill_delays("XY4", "U5"), "U5 has none"),
        (lambda: tc.fill_delays("UR2000", "UR2000"), "4,004,000 pulses"),
        (lambda: tc.concatenate(), "at least one"),
        (lambda: tc.repeat("XY4", 0), "1 or more, not 0"),
        (lambda: tc.repeat("XY4", 10**30), "limit is 1,000,000"),
        (lambda: tc.repeat("XY4", "2"), "whole number"),
        (lambda: tc.riffle("U5", "U3"), "U5 has 5 pulses and U3 has 3"),
        (lambda: tc.split("U5", 1), "180 degrees, which is not a multiple of 57.29"),
        (lambda: tc.split("U5", 0), "must be positive"),
        (lambda: tc.split("U5", math.pi / 10**6), "5,000,000 pulses"),
        (lambda: tc.scale_phase("U5", 0.5), "whole number"),
        (lambda: tc.scale_phase("P3_4", 2), "xy plane"),
        (lambda: tc.shift_phase("U5", math.nan), "finite number, not nan"),
        (lambda: tc.rotate("U5", 1, (0, 0, 0)), "zero vector"),
        (lambda: tc.reverse(5), "A sequence is an expression"),
    ],
)
def test_what_does_not_apply_is_explained(call, message):
    with pytest.raises(ToggleframeError, match=message):
        call()
