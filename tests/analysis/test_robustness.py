import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import toggleframe as tf
from tests.analysis import reference
from toggleframe import Delay, Pulse, Sequence, ToggleframeError, analysis

FLIPS, DETUNINGS = np.linspace(-0.4, 0.5, 5), np.linspace(-0.7, 0.6, 15)
SIZES = st.floats(-1.5, 1.5)


def reference_map(sequence, flips, detunings, **timing):
    return [
        [reference.infidelity(sequence, amplitude=f, detuning=d, **timing) for d in detunings] for f in flips
    ]


@pytest.mark.parametrize("expression", ["XY4", "KDD", "UDD5", "P3_4", "BB1", "MAS(P3_4)", "UR6(U7)", "CDD2"])
def test_map_matches_matrix_products(expression):
    grid = tf.robustness_map(expression, FLIPS, DETUNINGS)
    expected = reference_map(tf.sequence(expression), FLIPS, DETUNINGS)
    np.testing.assert_allclose(grid, expected, rtol=0, atol=1e-12)


def test_one_pi_pulse_follows_rabis_formula():
    drive, detuning = 1 + FLIPS[:, None], DETUNINGS
    rate = np.hypot(drive, detuning)
    expected = 1 - (drive / rate * np.sin(np.pi * rate / 2)) ** 2
    np.testing.assert_allclose(
        tf.robustness_map(Sequence([Pulse(np.pi)]), FLIPS, DETUNINGS), expected, atol=1e-14
    )


def test_one_unit_of_delay_lasts_a_pi_pulse():
    grid = tf.robustness_map(Sequence([Delay(1)]), [0.3], DETUNINGS)
    np.testing.assert_allclose(grid[0], np.sin(np.pi * DETUNINGS / 2) ** 2, atol=1e-14)


@given(st.integers(0, 999), st.integers(0, 12), SIZES, SIZES, SIZES, st.sampled_from([0, 0.2, 1]))
def test_any_sequence_under_any_mix_of_errors(seed, pulses, length, amplitude, detuning, pi_length):
    sequence, timing = reference.random_sequence(seed, pulses), {"pi_length": pi_length, "delay_unit": 0.7}
    errors = {"length_error": length, "amplitude_error": amplitude, "detuning": detuning}
    expected = reference.infidelity(sequence, length=length, amplitude=amplitude, detuning=detuning, **timing)
    assert analysis.infidelity(sequence, **errors, **timing) == pytest.approx(expected, abs=1e-12)
    angle = analysis.residual_angle(sequence, **errors, **timing)
    assert np.sin(angle / 2) ** 2 == pytest.approx(expected, abs=1e-12)


def test_length_and_amplitude_differ_only_for_tilted_pulses():
    errors = np.linspace(-0.2, 0.2, 5)
    flat, tilted = (analysis.length_amplitude_map(name, errors, errors[:4]) for name in ("BB1", "P3_4"))
    np.testing.assert_allclose(flat[:4], flat[:4].T, atol=1e-14)
    expected = [
        [
            reference.infidelity(tf.sequence("P3_4"), length=length, amplitude=amplitude)
            for amplitude in errors[:4]
        ]
        for length in errors
    ]
    np.testing.assert_allclose(tilted, expected, atol=1e-12)
    assert tilted[2, 3] > 10 * tilted[3, 2]


def test_tiny_infidelities_keep_their_digits():
    grid = tf.robustness_map(Sequence([Pulse(np.pi)]), [0, 1e-10], [0])
    np.testing.assert_allclose(grid[:, 0], [0, (np.pi * 1e-10 / 2) ** 2], rtol=1e-4, atol=1e-30)


def test_errors_broadcast_in_any_shape_and_layout():
    lengths, amplitudes = FLIPS[:, None, None], DETUNINGS[::-2, None]
    cube = analysis.infidelity("P3_4", length_error=lengths, amplitude_error=amplitudes, detuning=[0, 1])
    assert cube.shape == (5, 8, 2)
    assert cube[1, 2, 1] == analysis.infidelity(
        "P3_4", length_error=FLIPS[1], amplitude_error=DETUNINGS[-5], detuning=1
    )
    assert tf.robustness_map("XY4", [], DETUNINGS).shape == (0, 15)
    assert tf.robustness_map("XY4", 0.1, range(3)).shape == (1, 3)


def test_the_grid_is_never_copied_out():
    axis = np.linspace(-0.3, 0.3, 700)
    tf.robustness_map("KDD", 0, 0)
    tracemalloc.start()
    try:
        grid = tf.robustness_map("repeat(KDD, 10)", axis, axis)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.2 * grid.nbytes


def test_a_grid_beyond_memory_is_refused_before_any_work():
    axis = np.zeros(3_000_000)
    with pytest.raises(ToggleframeError, match=r"3,000,000 x 3,000,000 points needs 67,055\.2 GiB"):
        tf.robustness_map("KDD", axis, axis)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("XY4", [np.nan], [0]), {}, "flip_errors must be finite"),
        (("XY4", [0], [np.inf]), {}, "detunings must be finite"),
        (("XY4", [1j], [0]), {}, "must be real numbers"),
        (("XY4", ["0.1"], [0]), {}, "must be real numbers"),
        (("XY4", [[0], [0, 1]], [0]), {}, "must be real numbers"),
        (("XY4", np.zeros((2, 2)), [0]), {}, "makes the grid itself"),
        (("XY4", [0], [0]), {"pi_length": -1}, "pi_length must be at least 0"),
        (("XY4", [0], [0]), {"pi_length": [1] * 4}, "one number here"),
        (("XY4", [0], [0]), {"pi_length": 0, "delay_unit": 0}, "no time passes"),
        ((None, [0], [0]), {}, "None"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, message):
    with pytest.raises(ToggleframeError, match=message):
        tf.robustness_map(*arguments, **options)


def test_mismatched_shapes_are_named():
    with pytest.raises(ToggleframeError, match=r"length_error \(2,\).*detuning \(3,\)"):
        analysis.infidelity("XY4", length_error=[0, 1], detuning=[0, 1, 2])
