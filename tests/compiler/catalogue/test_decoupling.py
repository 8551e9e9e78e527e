"""Each decoupling cycle against the property that defines it."""

import math

import numpy as np
import pytest

from tests.support import algebra as oracle
from tests.support.algebra import assert_phases, assert_same, order, residual
from toggleframe.compiler import sequence


def drifts_cancelled(spec):
    """For a field along x, y and z: how many of 1, t, t^2, ... ideal pulses average to zero."""
    spec = sequence(spec)
    edges = 2 * np.cumsum([0, *spec.delays]) / spec.delays.sum() - 1
    weights = np.array([np.diff(edges**power) for power in range(1, 11)])
    moments = np.einsum("pj,jab->pba", weights, oracle.frames(spec).as_matrix())
    return np.argmax(np.abs(moments).max(axis=1) > 1e-11, axis=0).tolist()


@pytest.mark.parametrize("n", range(1, 9))
def test_udd_cancels_dephasing_to_order_n_at_uhrigs_times(n):
    udd = sequence(f"UDD{n}")
    assert drifts_cancelled(udd)[2] == n
    np.testing.assert_allclose(
        np.cumsum(udd.delays), n * np.sin(np.pi * np.arange(1, n + 2) / (2 * n + 2)) ** 2
    )


@pytest.mark.parametrize(
    ("name", "least"),
    [
        *((f"QDD{n}_{m}", min(n, m)) for n, m in [(1, 1), (2, 2), (3, 3), (2, 4), (4, 3)]),
        *((f"CDD{n}", n) for n in range(1, 5)),
        ("XY4", 1),
        ("XY8", 2),
        ("XY16", 2),
        ("KDD", 1),
        ("anti-DD", 1),
        ("EDD", 1),
        ("super-Euler", 1),
        ("RGA4", 1),
        ("RGA8c", 1),
        ("RGA32c", 2),
        ("RGA64c", 2),
        ("RGA8a", 2),
        ("RGA32a", 3),
        ("RGA64a", 4),
    ],
)
def test_slow_fields_on_every_axis_cancel_to_the_stated_order(name, least):
    assert min(drifts_cancelled(name)) == least


@pytest.mark.parametrize(
    "name", ["XX", "XpXm", "CPMG", "UR6", "MLEV4", "MLEV4_paper", "MLEV16", "dual(KDD)", "UR6(U5)"]
)
def test_evenly_spaced_cycles_cancel_static_dephasing_and_its_drift(name):
    assert drifts_cancelled(name)[2] == 2


@pytest.mark.parametrize(
    ("name", "power"),
    [
        ("XX", 1),
        ("CPMG", 1),
        ("MLEV4_paper", 1),
        ("dual(KDD)", 1),
        ("XY4", 2),
        ("RGA4", 2),
        ("anti-DD", 2),
        ("XY8", 3),
        ("EDD", 3),
        ("KDD", 6),
        ("XY4(U7)", 6),
        ("XY4(ASBO9)", 6),
        ("UR6(U5)", 9),
        ("UR6", 3),
        ("UR10", 5),
        ("UR14", 7),
    ],
)
def test_the_power_at_which_flip_angle_error_first_shows(name, power):
    assert order(lambda error: residual(name, drive=1 + error), 0.03) == power


@pytest.mark.parametrize(
    "name", ["XpXm", "XY16", "super-Euler", "RGA8a", "RGA64a", "MLEV4", "MLEV16", "UR4", "UR8", "UR20"]
)
def test_cycles_in_which_flip_angle_error_cancels_exactly(name):
    assert residual(name, drive=1.37) < 1e-12


@pytest.mark.parametrize("n", [4, 6, 8, 10, 12])
def test_ur_cancels_both_errors_together_to_order_n_over_two(n):
    assert order(lambda error: residual(f"UR{n}", drive=1 + error, detuning=error)) >= n // 2


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("XY4", {1.05: 1.411, 1.1: 5.609, 1.2: 21.918}),
        ("KDD", {1.05: 0.002, 1.1: 0.133, 1.2: 6.602}),
        ("XY4(dual(U5))", {1.05: 24.45, 1.1: 89.29}),
    ],
)
def test_residual_angles_in_degrees(name, errors):
    for drive, expected in errors.items():
        assert round(math.degrees(residual(name, drive=drive)), 3 if expected < 22 else 2) == expected


def test_named_phases():
    assert_phases("UR4", [0, 180, 180, 0])
    assert_same("UR4_1", "XY4")
    assert_phases("UR8", [0, 90, 270, 180, 180, 270, 90, 0])
    assert_phases("MLEV4", [0, 0, 180, 180])
    assert np.linalg.norm(oracle.centroid("MLEV4_paper")) == pytest.approx(math.sqrt(0.5))
    assert np.linalg.norm(oracle.centroid("anti-DD")) < 1e-12
    assert [len(sequence(f"RGA{name}")) for name in ("8a", "32a", "32c", "64a", "64c")] == [6, 28, 40, 54, 72]


def test_a_long_ur_is_still_an_exact_identity():
    assert sequence("UR100002").net_rotation[0] < 1e-9
