"""Each multipulse cycle against the ranks that it cancels, by the Legendre addition theorem."""

import numpy as np
import pytest
from scipy.special import eval_legendre

from tests.support import algebra as oracle
from toggleframe.compiler import sequence

RANKS = range(1, 7)


def average(spec, rank, direction=(0, 0, 1), drive=1.0):
    """The norm of the first-order average of a tensor that is symmetric about `direction`."""
    spec = sequence(spec)
    seen = oracle.frames(spec, drive=drive).apply(
        np.divide(direction, np.linalg.norm(direction)), inverse=True
    )
    weights = spec.delays / spec.delays.sum()
    return np.sqrt(abs(weights @ eval_legendre(rank, seen @ seen.T) @ weights))


@pytest.mark.parametrize(
    ("name", "cancelled", "rank_1"),
    [
        ("MAS", [2], 0.577),
        ("MAS(P3_4)", [2], 0.577),
        ("WHH4", [2], 0.577),
        ("MREV8", [2], 0.471),
        ("BR24", [2], 0.385),
        ("Cory48", [1, 2, 3, 5], 0),
        ("DROID60", [1, 2, 3, 5], 0),
        ("echo-WAHUHA", [1, 2, 3, 5], 0),
        ("ICO12_suspend", [1, 2, 3, 4, 5], 0),
        ("ICO12_keep_rank1", [2, 4], 0.539),
    ],
)
def test_secular_ranks(name, cancelled, rank_1):
    assert [rank for rank in RANKS if average(name, rank) < 1e-7] == cancelled
    assert round(average(name, 1), 3) == rank_1


@pytest.mark.parametrize(
    ("name", "group", "cancelled"),
    [("TEDD", 12, [1, 2, 5]), ("OEDD", 24, [1, 2, 3, 5]), ("IEDD", 60, [1, 2, 3, 4, 5])],
)
def test_platonic_cycles_take_each_edge_of_their_group_once(name, group, cancelled):
    cycle = sequence(name)
    vertices = [tuple(matrix.round(6).flat) for matrix in oracle.frames(cycle)[:-1].as_matrix()]
    assert len(set(vertices)) == group
    assert len(set(zip(vertices, cycle.pulses, strict=True))) == len(cycle) == 2 * group
    assert [rank for rank in RANKS if average(cycle, rank, (3, -1, 7)) < 1e-7] == cancelled


@pytest.mark.parametrize(
    ("name", "norms"),
    [("MAS", [0.0172, 0.0877, 0.1779, 0.3539]), ("MAS(P3_4)", [0.000167, 0.00396, 0.01468, 0.04894])],
)
def test_compensated_virtual_mas_survives_angle_error(name, norms):
    assert [average(name, 2, drive=drive) for drive in (1.01, 1.05, 1.1, 1.2)] == pytest.approx(
        norms, rel=3e-3
    )


@pytest.mark.parametrize(
    ("name", "cancelled"), [("DROID60", [1, 2]), ("EDD", [1]), ("XpXm", []), ("WHH4", [])]
)
def test_ranks_that_also_cancel_during_the_pulses(name, cancelled):
    during_pulses = f"spaced(split({name},30))"
    assert [rank for rank in (1, 2) if average(during_pulses, rank) < 1e-7] == cancelled
