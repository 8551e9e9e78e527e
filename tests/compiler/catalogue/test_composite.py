"""Each composite pulse against the property that defines it."""

import math

import numpy as np
import pytest

from tests.support import algebra as oracle
from tests.support.algebra import (
    assert_phases,
    assert_rotation,
    assert_same,
    flip_probability,
    order,
    residual,
)
from toggleframe.compiler import dual, sequence, shift_phase

UNIVERSAL = ["U5", "U5a", "U5b", *(f"U{n}{variant}" for n in (7, 9, 11, 13, 25) for variant in "ab")]


def flip_order(spec):
    return order(lambda error: residual(spec, drive=1 + error), 0.002)


def detuning_order(spec):
    return order(lambda error: residual(spec, detuning=error), 0.002)


def weak_drive_order(spec):
    return order(lambda drive: oracle.net(spec, drive=drive).magnitude(), 0.002)


@pytest.mark.parametrize("degrees", [60, 90, 180])
@pytest.mark.parametrize(
    ("name", "orders"),
    [
        ("BB1", (3, 1, 1)),
        ("NB1", (1, 1, 3)),
        ("PB1", (3, 1, 3)),
        ("SK1", (2, 1, 2)),
        ("SCROFULOUS", (2, 1, 1)),
        ("CORPSE", (1, 2, 1)),
        ("CORP2SE", (1, 2, 1)),
    ],
)
def test_a_rotation_reaches_its_target_with_the_stated_orders(name, orders, degrees):
    rotation = sequence(f"{name}({degrees})")
    assert_rotation(oracle.net(rotation), degrees)
    assert (flip_order(rotation), detuning_order(rotation), weak_drive_order(rotation)) == orders
    assert_same(name, f"{name}(180)")


@pytest.mark.parametrize("degrees", [0.1, 45, 180, 360])
@pytest.mark.parametrize(("name", "step"), [("BB2", 0.5), ("PB2", 0.25)])
def test_bb2_and_pb2_are_exact_at_three_drives(name, step, degrees):
    for drive in (1 - step, 1, 1 + step):
        assert_rotation(oracle.net(f"{name}({degrees})", drive=drive), degrees)


@pytest.mark.parametrize(
    ("name", "axis", "orders"),
    [
        ("F1", (1, 0, 0), (3, 1)),
        ("T1", (1, 0, 0), (2, 1)),
        ("Derome", (0, 1, 0), (2, 1)),
        *((f"ASBO{n}{member}", (1, 0, 0), (3, 3)) for n in (9, 11) for member in ("", "_Omega")),
    ],
)
def test_pi_gates(name, axis, orders):
    assert_rotation(oracle.net(name), 180, axis)
    assert (flip_order(name), detuning_order(name)) == orders


@pytest.mark.parametrize("n", [9, 11])
def test_each_asbo_member_beats_the_other_in_its_own_error(n):
    flip, omega = f"ASBO{n}", f"ASBO{n}_Omega"

    def worst(name, error, values):
        return max(residual(name, **{error: value}) for value in values)

    drives, detunings = np.linspace(1, 1.3, 7), np.linspace(0, 0.5, 7)
    assert worst(flip, "drive", drives) < worst(omega, "drive", drives)
    assert worst(omega, "detuning", detunings) < worst(flip, "detuning", detunings)


@pytest.mark.parametrize("name", ["T1", "PB1"])
def test_half_band_pulses_are_balanced_in_both_frames(name):
    np.testing.assert_allclose(
        [oracle.centroid(name), oracle.centroid(name, sequence(name).axes)], 0, atol=1e-12
    )


@pytest.mark.parametrize("name", UNIVERSAL)
def test_universal_pulses_cancel_both_errors(name):
    assert (flip_order(name), detuning_order(name)) == (2, 2)
    assert 1 - flip_probability(name, drive=1.01, detuning=0.01) < 1e-9


def test_u3_inverts_but_cancels_neither_error():
    assert flip_probability("U3") == pytest.approx(1)
    assert (flip_order("U3"), detuning_order("U3")) == (1, 1)


@pytest.mark.parametrize(("n", "k"), [*((n, 1) for n in range(3, 16, 2)), (5, 2), (9, 4), (15, 7)])
def test_the_broadband_and_narrowband_families(n, k):
    broad, narrow = sequence(f"B{n}_{k}"), sequence(f"N{n}_{k}")
    assert_phases(broad, np.degrees(broad.phases[::-1]))
    assert_phases(narrow, -np.degrees(narrow.phases[::-1]))
    assert_same(dual(broad), shift_phase(narrow, broad.phases[0] - narrow.phases[0]))
    assert_rotation(oracle.net(broad), 180)
    assert_rotation(oracle.net(narrow), 180)
    for drive in (0.2, 0.7):
        half = math.pi * drive / 2
        assert flip_probability(narrow, drive=drive) == pytest.approx(math.sin(half) ** (2 * n), abs=1e-12)
        assert flip_probability(broad, drive=drive) == pytest.approx(1 - math.cos(half) ** (2 * n), abs=1e-12)


def test_point_to_point_inversions():
    assert order(lambda e: 1 - flip_probability("Tycko", drive=1 + e), 0.05) == 6
    assert order(lambda e: 1 - flip_probability("Levitt", drive=1 + e)) == 4
    assert order(lambda drive: flip_probability("NB1_TPG", drive=drive), 0.05) == 6
    np.testing.assert_allclose(oracle.centroid("Levitt"), [0, 0, -0.5], atol=1e-12)
    assert np.linalg.norm(oracle.centroid("Levitt270")[:2]) > 0.1
    assert 1 - flip_probability("Levitt270", detuning=0.3) < (1 - flip_probability("180x", detuning=0.3)) / 10


def test_the_order_of_the_two_plain_pulses_that_i3_4_replaces():
    assert_rotation(oracle.net("120(1,1,1) 120(1,-1,1)"), 180, (0, 0, 1))
    assert_rotation(oracle.net("120(1,-1,1) 120(1,1,1)"), 180, (1, 0, 0))


def test_p3_4_stays_within_five_degrees_up_to_17_percent():
    assert residual("P3_4", drive=1.173) < math.radians(5) < residual("P3_4", drive=1.174)


def test_designing_from_the_printed_toggled_axes_gives_the_printed_pulses():
    assert_same("I3_4", "120(-1,1,1) 120(-1,-1,-1) 120(-1,-1,1) 120(-1,1,-1)")
    assert_same("P3_4", "120(1,1,1) 120(-1,1,-1) 120(1,1,1) 120(1,-1,-1)")


@pytest.mark.parametrize(
    ("name", "degrees", "axis", "errors"),
    [
        ("I3_4", 180, (1, 0, 0), {1.1: 2.36, 1.2: 9.34}),
        ("P3_4", 120, (1, 1, 1), {1.1: 1.67, 1.2: 6.61}),
        ("P4_6", 120, (1, 1, 1), {1.1: 1.41, 1.2: 5.61}),
        ("P4_6'", 120, (1, 1, 1), {}),
        ("90x 90y 90z 90x", 120, (1, 1, 1), {1.1: 1.41, 1.2: 5.61}),
    ],
)
def test_polyhedral_pulses(name, degrees, axis, errors):
    assert_rotation(oracle.net(name), degrees, axis)
    np.testing.assert_allclose(oracle.centroid(name), 0, atol=1e-12)
    assert {drive: round(math.degrees(residual(name, drive=drive)), 2) for drive in errors} == errors
