"""Every constraint against brute force in floats, which shares only the list of axes with the search."""

import functools
import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from toggleframe import search, sequence
from toggleframe.compiler.search.axes import axis_set

Z = np.array([0.0, 0.0, 1.0])
GATES = {"identity": "360x", "x180": "180x", "cycle": "120(1,1,1)"}


def is_zero(vectors):
    return np.abs(vectors).reshape(len(vectors), -1).max(axis=1) < 1e-9


def words_of(axes, length, symmetry):
    if symmetry is None:
        return np.array(list(itertools.product(range(len(axes)), repeat=length)))
    sign = np.array([1, 1 if symmetry == "symmetric" else -1, 1])
    mirror = np.argmax(axes * sign @ axes.T, axis=1)
    halves = words_of(axes, (length + 1) // 2, None)
    words = np.hstack([halves, mirror[halves[:, : length // 2][:, ::-1]]])
    return words[np.all(words == mirror[words[:, ::-1]], axis=1)]


@functools.lru_cache(maxsize=1)
def trajectories(name, length, equatorial, symmetry):
    letters = axis_set(name, equatorial=equatorial)
    words = words_of(letters.axes, length, symmetry)
    pulses = Rotation.from_rotvec(letters.angle * letters.axes).as_matrix()
    frames = [np.tile(np.eye(3), (len(words), 1, 1))]
    for column in words.T:
        frames.append(pulses[column] @ frames[-1])
    return letters, words, np.stack(frames, axis=1)


def integrated_error(letters, error):
    nodes, weights = np.polynomial.legendre.leggauss(16)
    direction = {"length": letters.axes, "amplitude": letters.axes * (1, 1, 0), "detuning": Z}[error]
    partial = (Rotation.from_rotvec(-letters.angle * (1 + t) / 2 * letters.axes) for t in nodes)
    return sum(weight * rotation.apply(direction) for weight, rotation in zip(weights, partial, strict=True))


def tensor_vanishes(frames, rank, secular):
    if secular:
        return eval_legendre(rank, frames[:, :, 2] @ frames[:, :, 2].swapaxes(1, 2)).sum(axis=(1, 2)) < 1e-9
    angles = np.arccos(np.clip((np.einsum("wjab,wkab->wjk", frames, frames) - 1) / 2, -1, 1))
    return sum(np.cos(m * angles) for m in range(-rank, rank + 1)).sum(axis=(1, 2)) < 1e-9


def brute_force(name, length, *, target="any", cancel=("length",), equatorial=False, symmetry=None, **more):
    letters, words, frames = trajectories(name, length, equatorial, symmetry)
    if target == "inversion":
        hits = is_zero(frames[:, -1, 2] + Z)
    elif target == "any":
        hits = np.ones(len(words), dtype=bool)
    else:
        gate = sequence(GATES[target])
        hits = is_zero(frames[:, -1] - Rotation.from_rotvec(gate.angles[0] * gate.axes[0]).as_matrix())
    words, frames = words[hits], frames[hits, :-1]
    good, matters = np.ones(len(words), dtype=bool), slice(2 if target == "inversion" else 3)
    for error in cancel:
        good &= is_zero(
            np.einsum("wjab,wja->wb", frames, integrated_error(letters, error)[words])[:, matters]
        )
    if "detuning" in cancel and target == "identity":
        good &= is_zero(frames[:, :, 2].sum(axis=1))
    words, frames = words[good], frames[good]
    if more.get("second_order") and len(words):
        toggled = np.einsum("wjab,wja->wjb", frames, letters.axes[words])
        good = is_zero(np.cross(toggled.cumsum(axis=1), toggled).sum(axis=1)[:, matters])
        words, frames = words[good], frames[good]
    for key, wanted in (("cancel_ranks", True), ("keep_ranks", False)):
        for rank in more.get(key, ()):
            good = tensor_vanishes(frames, rank, more.get("secular", True)) == wanted
            words, frames = words[good], frames[good]
    return letters, set(map(tuple, words.tolist()))


CASES = [
    ("tetrahedron", 6, {"target": "inversion"}),
    ("tetrahedron", 8, {"second_order": True}),
    ("tetrahedron", 6, {"cancel": [], "cancel_ranks": [2], "target": "identity"}),
    ("cube", 4, {"target": "inversion"}),
    ("cube", 4, {"cancel": ["amplitude"]}),
    ("cube", 4, {"cancel": ["detuning"]}),
    ("square", 4, {"cancel": [], "cancel_ranks": [1], "secular": False}),
    ("cube", 8, {"symmetry": "symmetric", "second_order": True}),
    ("cube", 8, {"symmetry": "antisymmetric", "target": "x180"}),
    ("octahedron", 6, {"target": "cycle"}),
    ("octahedron", 6, {"second_order": True}),
    ("octahedron", 6, {"target": "inversion"}),
    ("octahedron", 6, {"cancel": ["amplitude"], "target": "x180"}),
    ("octahedron", 6, {"cancel": ["detuning"], "target": "inversion"}),
    ("octahedron", 6, {"cancel": [], "target": "identity", "cancel_ranks": [2], "keep_ranks": [1, 3]}),
    ("octahedron", 6, {"cancel": [], "cancel_ranks": [1, 2, 3]}),
    ("octahedron", 8, {"equatorial": True, "second_order": True, "target": "inversion"}),
    ("octahedron", 8, {"equatorial": True, "cancel": ["amplitude", "detuning"], "target": "identity"}),
    ("octahedron", 10, {"symmetry": "antisymmetric", "second_order": True}),
    ("octahedron", 10, {"symmetry": "symmetric", "second_order": True, "target": "inversion"}),
    ("octahedron", 9, {"symmetry": "symmetric", "cancel": ["amplitude"]}),
    ("dodecahedron", 3, {"cancel": [], "cancel_ranks": [2]}),
    ("dodecahedron", 4, {"symmetry": "antisymmetric"}),
    ("icosahedron", 4, {}),
    ("icosahedron", 4, {"cancel": ["amplitude"]}),
    ("icosahedron", 8, {"symmetry": "antisymmetric", "second_order": True, "target": "identity"}),
    ("upright-icosahedron", 4, {"cancel": ["amplitude"]}),
    ("upright-icosahedron", 4, {"target": "inversion", "cancel": []}),
    ("upright-icosahedron", 7, {"symmetry": "symmetric", "cancel": ["amplitude"], "keep_ranks": [2]}),
    ("triangle", 6, {"second_order": True}),
    ("hexagon", 8, {"second_order": True, "symmetry": "antisymmetric"}),
    ("icosahedron", 3, {"cancel": [], "keep_ranks": [3], "secular": False, "symmetry": "antisymmetric"}),
    ("polygon10", 5, {"symmetry": "symmetric", "target": "x180"}),
    ("pentagon", 5, {"target": "x180"}),
    ("hexagon", 6, {"target": "identity", "cancel": ["amplitude", "detuning"]}),
    ("polygon12", 5, {"symmetry": "symmetric", "cancel": ["detuning"]}),
]


@pytest.mark.parametrize(("name", "length", "options"), CASES, ids=str)
def test_count_and_list_agree_with_brute_force(name, length, options):
    letters, expected = brute_force(name, length, **options)
    found = search(name, length, **options)
    listed = [tuple(np.argmax(s.axes @ letters.axes.T, axis=1)) for s in found.stream(keep_equivalents=True)]
    assert expected, "an empty case would test little"
    assert found.count() == len(listed) == len(expected)
    assert set(listed) == expected
