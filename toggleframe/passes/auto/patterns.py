"""The trains of pi pulses that the optimiser chooses from, with their sensitivity to pulse errors."""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from toggleframe.compiler import expression, rotations
from toggleframe.compiler.ir import Sequence
from toggleframe.passes.auto.model import Records
from toggleframe.passes.plan import Absorbed, Fill

REPERTOIRE = (
    ("XpXm", 1),
    ("XY4", 1),
    ("UR4", 1),
    ("UR6", 1),
    ("XY8", 1),
    ("UR8", 1),
    ("UR12", 1),
    ("XY16", 1),
    ("KDD", 1),
    ("XY16", 2),
    ("KDD", 2),
    ("XY16", 4),
    ("KDD", 4),
)
_LONGEST_ABSORBED = 6
_PROBE_FLIP_ERROR = 0.02

PATTERN = np.dtype(
    [
        ("count", "i8"),
        ("played", "i8"),
        ("absorbed", "i8"),
        # The pattern's toggling-frame axes are `axes[slot : slot + count]`, as x + iy.
        ("slot", "i8"),
        # |count * centroid|**2 for flip error and for detuning during the pulses.
        ("flip_gain", "f8"),
        ("detuning_gain", "f8"),
        # Infidelity over flip_error**4, which tells apart patterns that both cancel the first order.
        ("second_order", "f8"),
    ]
)


class Patterns(NamedTuple):
    """What the kernels know of the fills."""

    records: Records
    axes: np.ndarray


@functools.cache
def repertoire(absorb: bool) -> tuple[tuple[Fill, ...], Patterns]:
    """The fills of `auto` by the number of pulses played. Those that share a timing are neighbours."""
    fills = []
    for name, cycles in REPERTOIRE:
        sequence = expression.sequence(name)
        fills.append(Fill(sequence, cycles))
        if absorb and len(sequence) <= _LONGEST_ABSORBED:
            fills += [_absorbing(sequence, Absorbed.FIRST), _absorbing(sequence, Absorbed.LAST)]
    fills.sort(key=lambda fill: (len(fill.whole) - bool(fill.absorbed), fill.absorbed))
    return tuple(fills), describe(fills)


def _absorbing(sequence: Sequence, which: Absorbed) -> Fill:
    """The sequence with its phases shifted so that the absorbed pulse turns about -x."""
    phases = sequence.phases + math.pi - sequence.phases[0 if which == Absorbed.FIRST else -1]
    return Fill(Sequence.from_phases(phases, delays=sequence.delays, expression=sequence.name), 1, which)


def describe(fills: Iterable[Fill]) -> Patterns:
    """The kernels' view of these fills."""
    records, axes, slot = [], [np.zeros(0, complex)], 0
    for fill in fills:
        whole = fill.whole
        toggled = rotations.rotate(rotations.inverse(whole.propagators[:-1]), whole.axes) @ [1, 1j, 0]
        count, flip_gain = len(whole), abs(toggled.sum()) ** 2
        detuning_gain = abs(toggled[::2].sum() - toggled[1::2].sum()) ** 2
        second_order = 0.0 if flip_gain > 1e-9 else _infidelity(whole) / _PROBE_FLIP_ERROR**4
        played = count - bool(fill.absorbed)
        records.append((count, played, fill.absorbed, slot, flip_gain, detuning_gain, second_order))
        axes.append(toggled)
        slot += count
    return Patterns(np.array(records, PATTERN), np.concatenate(axes))


def _infidelity(sequence: Sequence) -> float:
    stretched = Sequence.from_arrays(sequence.angles * (1 + _PROBE_FLIP_ERROR), sequence.axes)
    error = rotations.multiply(rotations.inverse(sequence.propagators[-1]), stretched.propagators[-1])
    return float(error[1:] @ error[1:])
