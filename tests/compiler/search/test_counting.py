import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from toggleframe import ToggleframeError, search
from toggleframe.compiler.search import packing
from toggleframe.compiler.search.axes import axis_set
from toggleframe.compiler.search.ring import Ring


@pytest.mark.parametrize(
    ("axes", "length", "equatorial", "counts"),
    [
        ("cube", 4, False, [216, 16, 6, 120]),
        ("cube", 6, False, [8000, 912, 360, 2384]),
        ("octahedron", 4, False, [90, 0, 3, 66]),
        ("octahedron", 6, False, [1860, 40, 108, 876]),
        ("octahedron", 6, True, [248, 8, 0, 232]),
        ("icosahedron", 6, False, [19920, 8, 90, 8160]),
    ],
)
def test_census(axes, length, equatorial, counts):
    targets = ["any", "x180", "cycle", "identity"]
    assert [search(axes, length, target=t, equatorial=equatorial).count() for t in targets] == counts


def closed_cubic_walks(length):
    half = length // 2
    return math.comb(length, half) * sum(
        math.comb(half, k) ** 2 * math.comb(2 * k, k) for k in range(half + 1)
    )


@pytest.mark.parametrize(
    ("axes", "length", "expected"),
    [
        ("cube", 16, math.comb(16, 8) ** 3),
        ("cube", 26, math.comb(26, 13) ** 3),
        ("octahedron", 20, closed_cubic_walks(20)),
        ("octahedron", 30, closed_cubic_walks(30)),
        ("tetrahedron", 12, math.factorial(12) // 6**4),
        ("square", 80, math.comb(80, 40) ** 2),
        ("polygon2", 300, math.comb(300, 150)),
        ("polygon7", 14, math.factorial(14) // 2**7),
    ],
    ids=lambda value: str(value)[:12],
)
def test_balanced_sequences_are_closed_lattice_walks_even_beyond_64_bits(axes, length, expected):
    counted = search(axes, length).count()
    assert type(counted) is int
    assert counted == expected


def test_the_counts_of_all_targets_add_up():
    targets = ["identity", "x180", "y180", "z180"]
    targets += [f"120({x},{y},{z})" for x, y, z in itertools.product((1, -1), repeat=3)]
    assert sum(search("cube", 16, target=t).count() for t in targets) == math.comb(16, 8) ** 3


def test_with_no_condition_every_word_counts():
    assert search("dodecahedron", 41, cancel=()).count() == 20**41
    assert search("dodecahedron", 41, cancel=(), symmetry="symmetric").count() == 20**21


def test_colliding_hashes_do_not_change_a_count(monkeypatch):
    options = {"cancel": ["length", "amplitude", "detuning"], "target": "identity"}
    expected = search("icosahedron", 6, **options).count()
    calls = []
    monkeypatch.setattr(packing, "_hashes", lambda states: calls.append(1) or states[0] % 3)
    assert search("icosahedron", 6, **options).count() == expected
    assert calls


@pytest.mark.parametrize("n", [4, 10, 12, 20, 28, 48, 60, 92])
def test_ring_products_agree_with_floats(n):
    ring = Ring(n)
    basis = np.array([1, *2 * np.cos(math.tau * np.arange(1, ring.degree) / n)])
    left, right = np.random.default_rng(n).integers(-9, 9, (2, 20, ring.degree))
    assert 2 * ring.degree == sum(Fraction(k, n).denominator == n for k in range(n))
    np.testing.assert_allclose(ring.times(left, right) @ basis, (left @ basis) * (right @ basis), atol=1e-8)


@pytest.mark.parametrize(
    ("name", "letters", "order"),
    [
        ("tetrahedron", 4, 12),
        ("cube", 8, 12),
        ("octahedron", 6, 24),
        ("dodecahedron", 20, 60),
        ("icosahedron", 12, 60),
        ("upright-icosahedron", 12, 60),
        ("Pentagon", 5, 10),
        ("polygon12", 12, 12),
    ],
)
def test_exact_matrices_multiply_as_the_group_does(name, letters, order):
    axes = axis_set(name, equatorial=False)
    assert axes.moves.shape == (order, letters)
    products = np.einsum("gijxy,ajky->gaikx", axes.ring.matrix(axes.undoing), axes.undoing[axes.moves[0]])
    np.testing.assert_array_equal(products, 2 * axes.undoing[axes.moves])


def test_a_large_search_is_refused_within_its_first_layers():
    layers = []
    with pytest.raises(ToggleframeError, match=r"would take about \d.*e\+\d+ steps, and the limit is 5e\+07"):
        search("dodecahedron", 60, target="x180", progress=lambda *call: layers.append(call)).count()
    assert len(layers) < 12


@pytest.mark.parametrize(("axes", "length"), [("octahedron", 32), ("icosahedron", 12)])
def test_the_estimated_size_is_near_the_true_one(axes, length, monkeypatch):
    with pytest.raises(ToggleframeError) as refusal:
        search(axes, length, target="x180", limit=300_000).count()
    estimate = float(str(refusal.value).split("about ")[1].split()[0])
    sorted_sizes, successors = [], packing.Packing.successors

    def spy(*arguments):
        result = successors(*arguments)
        sorted_sizes.append(result.size)
        return result

    monkeypatch.setattr(packing.Packing, "successors", spy)
    search(axes, length, target="x180").count()
    assert 0.5 < estimate / sum(sorted_sizes) < 2
