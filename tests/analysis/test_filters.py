import math

import filter_functions
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jv

import toggleframe as tf
from tests.analysis import reference
from toggleframe import Delay, Pulse, Sequence, ToggleframeError, analysis

FREQUENCIES = np.concatenate([np.geomspace(0.02, 12, 70), [np.pi, -1.3]])
NOISES = ("dephasing", "amplitude")


def peer(sequence, noise, pi_length):
    durations, vectors = map(np.array, zip(*reference.steps(sequence, pi_length, 1.0), strict=True))
    operators = reference.PAULI / 2
    controls = [[operators[k], vectors[:, k] / durations] for k in range(3)]
    noises = controls[:2] if noise == "amplitude" else [[operators[2], np.ones(len(durations))]]
    pulse = filter_functions.PulseSequence(controls, noises, durations)
    # Amplitude noise is one process on both quadratures, so the cross terms count.
    return 2 * pulse.get_filter_function(FREQUENCIES).sum(axis=(0, 1)).real


@pytest.mark.filterwarnings("ignore:'where' used without 'out'")
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("pi_length", [1.0, 0.05])
@pytest.mark.parametrize("expression", ["XY8", "KDD", "UDD7", "MAS(P3_4)", "BB1", "TEDD", "repeat(WHH4, 6)"])
def test_against_the_filter_functions_package(expression, pi_length, noise):
    expected = peer(tf.sequence(expression), noise, pi_length)
    found = analysis.filter_function(expression, FREQUENCIES, noise=noise, pi_length=pi_length)
    # At an exact zero of F the peer has only its rounding to offer.
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-22 * expected.max())


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(1, 14), st.sampled_from(NOISES), st.sampled_from([0, 1e-9, 0.3, 1]))
def test_against_direct_integration(seed, pulses, noise, pi_length):
    sequence, frequencies = reference.random_sequence(seed, pulses), np.append(FREQUENCIES, 0)
    expected = reference.filter_function(sequence, frequencies, noise, pi_length, 0.8)
    found = analysis.filter_function(sequence, frequencies, noise=noise, pi_length=pi_length, delay_unit=0.8)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * expected.max())


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    "expression", ["repeat(XY4, 6)", "repeat(U5, 3)", "repeat(MAS, 4)", "repeat(90x, 8)"]
)
def test_repeats_summed_in_closed_form_match_the_whole_sequence(expression, noise):
    sequence = tf.sequence(expression)
    frequencies = np.append(FREQUENCIES, np.arange(9) * np.pi / 4)
    expected = reference.filter_function(sequence, frequencies, noise)
    found = analysis.filter_function(sequence, frequencies, noise=noise)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * expected.max())


def test_frequencies_on_either_side_of_the_rabi_rate():
    sequence, offsets = reference.random_sequence(1, 5), np.geomspace(1e-16, 2, 40)
    frequencies = np.pi + np.concatenate([-offsets, offsets])
    expected = reference.filter_function(sequence, frequencies)
    found = analysis.filter_function(sequence, frequencies)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * expected.max())


def test_free_evolution_and_the_hahn_echo():
    w = np.geomspace(1e-9, 20, 50)
    free = analysis.filter_function(Sequence([Delay(2)]), w)
    echo = analysis.filter_function(Sequence([Delay(1), Pulse(np.pi), Delay(1)]), w, pi_length=0)
    np.testing.assert_allclose(free, 4 * np.sin(w) ** 2 / w**2, rtol=1e-12)
    np.testing.assert_allclose(echo, 16 * np.sin(w / 2) ** 4 / w**2, rtol=1e-11)


@pytest.mark.parametrize("pulses", [2, 5, 12, 40])
def test_uhrigs_filter_keeps_its_digits_far_below_rounding(pulses):
    sequence = tf.sequence(f"UDD{pulses}")
    pulses = np.count_nonzero(sequence.delays) - 1
    half_turns = np.geomspace(0.05 if pulses > 20 else 1e-6, pulses, 200)
    w = 2 * half_turns / sequence.delays.sum()
    # The sum over Uhrig's pulse times is a sum of Bessel functions, at odd multiples of n + 1.
    terms = sum(1j ** (odd * (pulses + 1)) * jv(odd * (pulses + 1), half_turns) for odd in range(1, 15, 2))
    expected = abs(4 * (pulses + 1) * terms / w) ** 2
    assert expected[0] < 1e-24
    np.testing.assert_allclose(analysis.filter_function(sequence, w, pi_length=0), expected, rtol=1e-9)
    assert analysis.filter_order(sequence, pi_length=0) == pulses


@pytest.mark.parametrize("level", [3, 6, 8])
def test_the_thue_morse_filter_is_a_product_of_sines(level):
    flips = np.flatnonzero(np.diff([k.bit_count() % 2 for k in range(2**level)])) + 1
    sequence = Sequence.from_phases(np.zeros(len(flips)), delays=np.diff([0, *flips, 2**level]))
    w = np.geomspace(1e-10, 3, 200) / 2**level
    sines = np.prod([2 * np.sin(2**k * w / 2) for k in range(level)], axis=0)
    expected = (sines * np.sinc(w / math.tau)) ** 2
    np.testing.assert_allclose(analysis.filter_function(sequence, w, pi_length=0), expected, rtol=1e-9)


def test_finite_pulses_follow_their_power_law_at_low_frequency():
    w = np.geomspace(1e-14, 1e-6, 9)
    order = analysis.filter_order("XY8")
    direct = reference.filter_function(tf.sequence("XY8"), np.array([1e-4]))[0] / 1e-4 ** (2 * order)
    np.testing.assert_allclose(analysis.filter_function("XY8", w) / w ** (2 * order), direct, rtol=1e-4)


def test_filter_orders():
    assert analysis.filter_order(Sequence([Delay(1)])) == 0
    assert analysis.filter_order("XY4", pi_length=0) == 2
    assert analysis.filter_order("CPMG", noise="amplitude") == 0
    assert analysis.filter_order("BB1", noise="amplitude") == 1
    # F1's toggled axes are symmetric in time, which also cancels a linear drift.
    assert analysis.filter_order("F1", noise="amplitude") == 2
    assert analysis.filter_order(Sequence([Delay(1)]), noise="amplitude") is None
    assert analysis.filter_order("BB1", pi_length=0) is None


def test_a_filter_that_is_zero_everywhere_has_no_order():
    for expression in ("BB1", "nest(XY4,F1,packed)"):
        assert analysis.filter_order(expression, noise="amplitude", pi_length=0) is None


@pytest.mark.parametrize(("expression", "order"), [("CDD7", 7), ("QDD8", 8), ("UDD256", 256)])
def test_the_highest_orders_that_can_be_resolved(expression, order):
    assert analysis.filter_order(expression, pi_length=0) == order


@pytest.mark.parametrize("expression", ["CDD8", "QDD10", "QDD20", "UDD257"])
def test_an_order_that_cannot_be_resolved_is_refused(expression):
    with pytest.raises(analysis.UnresolvedOrderError, match=f"filter order of {expression}"):
        analysis.filter_order(expression, pi_length=0)


def test_seconds_and_hertz_only_rescale_it():
    unit = 35e-9
    physical = analysis.filter_function("KDD", FREQUENCIES / unit, pi_length=unit, delay_unit=4 * unit)
    relative = analysis.filter_function("KDD", FREQUENCIES, delay_unit=4)
    np.testing.assert_allclose(physical / unit**2, relative, rtol=1e-9, atol=1e-22)


def test_each_pulse_may_have_its_own_rate():
    sequence, lengths = tf.sequence("repeat(XY4, 2)"), np.array([1, 0, 0.5, 2, 1, 1, 1, 0.1])
    expected = reference.filter_function(sequence, FREQUENCIES, pi_length=lengths)
    np.testing.assert_allclose(
        analysis.filter_function(sequence, FREQUENCIES, pi_length=lengths), expected, rtol=1e-10
    )
    with pytest.raises(ToggleframeError, match="one for each of the 8 pulses"):
        analysis.filter_function(sequence, FREQUENCIES, pi_length=lengths[:3])


def test_shapes_and_bad_input():
    assert analysis.filter_function("XY4", np.ones((2, 3))).shape == (2, 3)
    assert analysis.filter_function("XY4", []).shape == (0,)
    assert analysis.filter_function(Sequence([]), 1.0) == 0
    with pytest.raises(ToggleframeError, match="Did you mean dephasing"):
        analysis.filter_function("XY4", [1], noise="dephase")
