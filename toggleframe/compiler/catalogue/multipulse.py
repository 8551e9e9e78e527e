"""Multipulse cycles, which average interactions of rank 2 and above."""

import functools
import math

import numpy as np

from toggleframe.compiler import rotations
from toggleframe.compiler.catalogue.entry import PAPER, Entry
from toggleframe.compiler.ir import Delay, Pulse, Sequence
from toggleframe.compiler.rotations import GOLDEN_RATIO

_entry = functools.partial(Entry, kind="multipulse")

_THIRD = math.tau / 3
_PLATONIC = "Read, Serrano-Ensastiga and Martin; the path through the group is ours"
_ICOSAHEDRAL = "A search over 72 degree pulses about the vertices of an icosahedron"

# Between unit delays: one letter is a 180 degree pulse, and two letters are two 90 degree pulses.
_DROID = "X Xy x x " * 3 + "y yX Y Y " * 3 + "y XY Y y " * 2 + "y XY Y x " + "x YX X x " * 2 + "x YX X y"


def _pulse(degrees: float, letter: str) -> str:
    """A capital is a pulse about that axis, and lower case one about the opposite axis."""
    return f"{degrees}{'-' * letter.islower()}{letter.lower()}"


def _solid_echoes(letters: str) -> str:
    """90 degree pulses in pairs, each pair timed delay, pulse, delay, pulse, delay."""
    pulses = [_pulse(90, letter) for letter in letters.replace(" ", "")]
    pairs = zip(pulses[::2], pulses[1::2], strict=True)
    return " ".join(f"delay(1) {first} delay(1) {second} delay(1)" for first, second in pairs)


def _after_delays(words: str) -> str:
    groups = (" ".join(_pulse(180 / len(word), letter) for letter in word) for word in words.split())
    return " ".join(f"delay(1) {group}" for group in groups)


def _eulerian_cycle(*generators: Pulse) -> Sequence:
    """Walk each edge of the group's Cayley graph once (Hierholzer), with a delay before each pulse."""
    steps = rotations.quaternions([g.angle for g in generators], [g.axis for g in generators])
    unused: dict[bytes, list[int]] = {}
    trail, walk = [(np.array([1.0, 0, 0, 0]), -1)], []
    while trail:
        rotation, arrived_by = trail[-1]
        # The outer product is the same for q and -q, which are one rotation.
        vertex = (np.outer(rotation, rotation).round(6) + 0.0).tobytes()
        exits = unused.setdefault(vertex, list(range(len(generators))))
        if exits:
            step = exits.pop(0)
            trail.append((rotations.multiply(steps[step], rotation), step))
        else:
            walk.append(arrived_by)
            trail.pop()
    return Sequence(element for step in walk[-2::-1] for element in (Delay(), generators[step]))


def _icosahedral(*vertices: int) -> Sequence:
    """With a vertex on z, 1 to 5 are the upper ring of an icosahedron, and -1 to -5 their opposites."""
    azimuths = math.tau / 5 * (np.abs(vertices) - 1)
    ring = np.column_stack([2 * np.cos(azimuths), 2 * np.sin(azimuths), np.ones(len(vertices))])
    return Sequence.from_arrays(math.tau / 5, np.sign(vertices)[:, None] * ring, [1] * len(vertices) + [0])


ENTRIES = (
    _entry(
        name="MAS",
        basis="paper",
        purpose="Virtual magic-angle spinning: cancels secular rank 2",
        origin="Bodneva and others; Llor and others",
        recipe="repeat(delay(1) 120(1,1,1),3)",
        aliases=("virtual-MAS",),
    ),
    _entry(
        name="MAS(P3_4)",
        basis="paper",
        purpose="Virtual magic-angle spinning that tolerates pulse-length error",
        origin=PAPER,
        recipe="MAS(P3_4)",
    ),
    _entry(
        name="WHH4",
        basis="paper",
        purpose="Cancels secular rank 2, and scales rank 1 by 0.577",
        origin="Waugh, Huber and Haeberlen",
        recipe=_solid_echoes("XYyx"),
        aliases=("WAHUHA",),
    ),
    _entry(
        name="MREV8",
        basis="public-code",
        purpose="Two WHH4 cycles: cancels secular rank 2, and scales rank 1 by 0.471",
        origin="Mansfield; Rhim, Elleman and Vaughan",
        recipe=_solid_echoes("XYyx xYyX"),
    ),
    _entry(
        name="BR24",
        basis="public-code",
        purpose="Cancels secular rank 2 to a higher order; scales rank 1 by 0.385",
        origin="Burum and Rhim",
        recipe=_solid_echoes("XYyx xYyX YXxy yX YXxy yXxY xY"),
    ),
    _entry(
        name="Cory48",
        basis="public-code",
        purpose="Time suspension: cancels secular ranks 1 and 2, to a high order",
        origin="Cory, Miller and Garroway",
        recipe=_solid_echoes("XYxYXY XYXyXY yxYxyx yxyXyx xYxyxY XyxyXy YxYXYx yXYXyX"),
    ),
    _entry(
        name="DROID60",
        basis="public-code",
        purpose="Cancels secular ranks 1 and 2, with finite and imperfect pulses",
        origin="Choi, Zhou and others",
        recipe=_after_delays(_DROID),
    ),
    _entry(
        name="echo-WAHUHA",
        basis="derived",
        purpose="Cancels secular ranks 1 and 2 in six ideal pulses",
        origin="A search over 90 and 180 degree pulses",
        recipe="delay(1) 90x delay(1) 90y delay(1) 180x delay(1) 90y delay(1) 90-x delay(1) 180x",
    ),
    _entry(
        name="TEDD",
        basis="property",
        purpose="Tetrahedral Eulerian cycle: cancels all of ranks 1, 2 and 5",
        origin=_PLATONIC,
        recipe=lambda: _eulerian_cycle(
            Pulse(_THIRD, (0, 0, 1)), Pulse(_THIRD, (math.sqrt(2), math.sqrt(6), 1))
        ),
    ),
    _entry(
        name="OEDD",
        basis="property",
        purpose="Octahedral Eulerian cycle: cancels all of ranks 1, 2, 3 and 5",
        origin=_PLATONIC,
        recipe=lambda: _eulerian_cycle(Pulse(math.pi / 2, (0, 0, 1)), Pulse(_THIRD, (1, 1, 1))),
    ),
    _entry(
        name="IEDD",
        basis="property",
        purpose="Icosahedral Eulerian cycle: cancels all of ranks 1 to 5",
        origin=_PLATONIC,
        recipe=lambda: _eulerian_cycle(
            Pulse(math.tau / 5, (0, -1, GOLDEN_RATIO)), Pulse(_THIRD, (1 - GOLDEN_RATIO, 0, GOLDEN_RATIO))
        ),
    ),
    _entry(
        name="ICO12_suspend",
        basis="derived",
        purpose="Cancels secular ranks 1 to 5 in twelve ideal pulses",
        origin=_ICOSAHEDRAL,
        recipe=lambda: _icosahedral(1, 1, 1, 2, 3, 5, 4, 4, 4, 5, 1, -5),
    ),
    _entry(
        name="ICO12_keep_rank1",
        basis="derived",
        purpose="Cancels secular ranks 2 and 4, and scales rank 1 by 0.539",
        origin=_ICOSAHEDRAL,
        recipe=lambda: _icosahedral(1, 3, 1, 1, 1, 1, 1, 4, 1, 5, -4, -5),
    ),
)
