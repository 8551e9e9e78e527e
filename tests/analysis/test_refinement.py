import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize_scalar

from toggleframe import Sequence, ToggleframeError, analysis, refine, sequence
from toggleframe.analysis.inputs import Timing
from toggleframe.analysis.refinement.design import KINDS, Design
from toggleframe.compiler.error_kinds import ERRORS

ERROR_ROWS = np.array([[0.1, -0.2, 0.15], [0.0, 0.0, 0.0], [-0.05, 0.3, -0.4]])


def random_design(pi_length=1.0):
    generator = np.random.default_rng(3)
    angles = [1e-4, *generator.uniform(0.3, 6, 4)]
    built = Sequence.from_arrays(angles, generator.normal(size=(5, 3)), [0.3, 0, 1, 0.5, 0, 2])
    return built, Design(built, KINDS, built.propagators[-1], ERRORS, Timing(pi_length, 0.7))


def net_miss(first, second):
    a, b = sequence(first).propagators[-1], sequence(second).propagators[-1]
    return min(np.abs(a - b).max(), np.abs(a + b).max())


@pytest.mark.parametrize("pi_length", [1.3, 0.0])
def test_residuals_are_those_of_the_analysis(pi_length):
    built, design = random_design(pi_length)
    errors = dict(zip(["length_error", "amplitude_error", "detuning"], ERROR_ROWS.T, strict=True))
    expected = analysis.infidelity(built, **errors, pi_length=pi_length, delay_unit=0.7)
    np.testing.assert_allclose(
        np.sum(design.residuals(design.start, ERROR_ROWS)[0] ** 2, 1), expected, atol=1e-13
    )


def test_gradients_match_finite_differences():
    _, design = random_design()
    for function in (design.conditions, lambda x: design.residuals(x, ERROR_ROWS)):
        expected = approx_fprime(design.start, lambda x, f=function: f(x)[0].ravel(), 1e-7)
        np.testing.assert_allclose(function(design.start)[1].reshape(expected.shape), expected, atol=1e-5)


def test_three_pi_pulses_become_the_known_broadband_pulse():
    refined = refine("180x 180x 180x", amplitude_error=0.01, restarts=4).sequence
    np.testing.assert_allclose(np.cos(np.diff(refined.phases)), -0.5, atol=1e-3)
    assert net_miss(refined, "180x") < 1e-12


def test_the_optimum_over_a_wide_range_matches_a_scan():
    errors = np.linspace(-0.2, 0.4, 4001)

    def mean(phase):
        values = analysis.infidelity(Sequence.from_phases([phase, 2 * phase, phase]), amplitude_error=errors)
        return (values[1:] + values[:-1]).mean() / 2

    scanned = minimize_scalar(mean, bounds=(1.5, 2.6), method="bounded").fun
    refined = refine("180x 180x 180x", amplitude_error=(-0.2, 0.4), restarts=6)
    assert refined.after.mean_infidelity == pytest.approx(scanned, rel=1e-4)


@pytest.mark.parametrize(
    ("start", "vary"),
    [
        ("U5", "phases"),
        ("XY8", "phases"),
        ("P3_4", KINDS),
        ("BB1(90)", ["phases", "angles"]),
        ("I3_4", "tilts"),
    ],
)
def test_only_what_varies_changes_and_the_net_rotation_stays(start, vary):
    start, refined = sequence(start), refine(start, amplitude_error=0.15, detuning=0.1, vary=vary, restarts=2)
    result = refined.sequence
    assert net_miss(start, result) < 1e-12
    assert refined.after.mean_infidelity <= refined.before.mean_infidelity * (1 + 1e-9)
    assert result.delays.sum() == start.delays.sum()
    assert sequence(result.expression).is_close(result)
    if "angles" not in vary:
        np.testing.assert_array_equal(result.angles, start.angles)
    if "tilts" not in vary:
        assert result.is_equatorial


def test_reported_figures_match_a_dense_grid():
    refined = refine("U5", amplitude_error=0.2, detuning=0.2, restarts=2)
    midpoints = np.linspace(-0.2, 0.2, 401)[1::2]
    for figures, built in ((refined.before, "U5"), (refined.after, refined.sequence)):
        dense = analysis.robustness_map(built, midpoints, midpoints).mean()
        assert figures.mean_infidelity == pytest.approx(dense, rel=1e-3)
    assert refined.after.mean_infidelity < refined.before.mean_infidelity / 2


def test_a_seed_fixes_the_result():
    first, again = (refine("P3_4", detuning=0.1, vary=KINDS, restarts=2, seed=5) for _ in range(2))
    assert first == again


def test_the_shortest_uncompensated_gate_is_one_pulse():
    refined = refine(
        "90x 90y 90-y",
        amplitude_error=0.05,
        vary=["phases", "angles"],
        shortest_within={"amplitude": 1},
        restarts=4,
    )
    assert refined.after.total_angle == pytest.approx(math.pi / 2, abs=1e-5)
    assert net_miss(refined.sequence, "90x") < 1e-12


def test_a_limit_on_the_residual_is_met_and_costs_rotation():
    options = {"amplitude_error": 0.05, "vary": KINDS, "restarts": 0}
    loose, tight = (refine("CYCLE_A4", shortest_within={"amplitude": a}, **options) for a in (0.05, 0.01))
    assert 0.0099 < tight.after.worst_residuals["amplitude"] <= 0.01
    assert tight.after.total_angle > loose.after.total_angle
    assert net_miss(tight.sequence, "P3_4") < 1e-12


def test_cancelled_errors_vanish_to_first_order_even_where_the_conditions_repeat():
    refined = refine("repeat(180x,5)", amplitude_error=0.1, cancel=ERRORS, restarts=4).sequence
    for error in ERRORS:
        np.testing.assert_allclose(analysis.error_centroid(refined, error), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("start", "options", "message"),
    [
        ("U5", {"detuning": 0}, "State a range"),
        ("U5", {"detuning": -0.1}, "positive number or a pair"),
        ("U5", {"detuning": [1, 2, 3]}, "positive number or a pair"),
        ("U5", {"detuning": math.nan}, "finite"),
        ("U5", {"amplitude_error": 5}, "0.05 for 5%"),
        ("U5", {"vary": "phase"}, "Did you mean phases"),
        ("U5", {"vary": ()}, "Nothing varies"),
        ("U5", {"restarts": -1}, "whole number from 0"),
        ("U5", {"seed": -1}, "whole number from 0"),
        ("U5", {"shortest_within": {"detuning": 1}}, "unless the angles vary"),
        ("U5", {"shortest_within": {"length": 1}, "vary": "angles"}, "detuning has only a range"),
        ("U5", {"shortest_within": {"detuning": 0}, "vary": "angles"}, "limit for detuning"),
        ("U5", {"target": "cycle", "restarts": 1}, "None of 2 starts"),
        ("U5", {"target": "any"}, "not a rotation"),
        ("180x", {"cancel": "amplitude", "restarts": 1}, "None of 2 starts"),
        ("delay(1)", {}, "no pulses"),
        ("repeat(XY4,300)", {}, "1,200 numbers"),
    ],
)
def test_bad_input(start, options, message):
    with pytest.raises(ToggleframeError, match=message):
        refine(start, **{"detuning": 0.1, **options})
