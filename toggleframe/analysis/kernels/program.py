"""A sequence as a short program of quaternion products.

Length, amplitude and detuning errors all commute with rotations about z. A run of pulses that comes back
with its phases shifted is therefore computed once and turned. Neighbours are paired again and again, equal
pairs are shared, and so a cycle repeated n times costs about log(n) products.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from toggleframe.compiler.ir import Sequence
from toggleframe.compiler.rotations import FloatArray

LEAF = -1
"""In place of an operand, marks a step that computes one delay and the pulse after it."""

# Registers 0 and 1 take turns to hold the running product, and 2 holds a leaf that is not kept.
_SCRATCH = 2
_FIRST_KEPT = 3
_MAX_REGISTERS = 256
# Phase differences that round to the same multiple of 2 pi / 2**48 differ only by rounding.
_PHASE_STEPS = 2**48


class Program(NamedTuple):
    """Steps whose last result, turned about z by `phase` and by `closing_delay`, is the propagator.

    Attributes:
        operands: The target register of each step, then its earlier and later operands or `LEAF`.
        constants: For a leaf: its delay, and the equatorial and z parts of angle times axis. For a
            product: the cosine and sine of the later operand's phase, and zero.
        phase: The phase of the first pulse.
        closing_delay: The last delay. It is added to the first, so that every cycle looks alike.
    """

    operands: NDArray[np.int64]
    constants: FloatArray
    phase: float
    closing_delay: float


def build_program(sequence: Sequence) -> Program:
    """Plan the products for one sequence."""
    leaves, phases = _leaves(sequence)
    steps: list[tuple[float, ...]] = []
    distinct = dict.fromkeys(leaves)
    if _FIRST_KEPT + len(distinct) <= _MAX_REGISTERS:
        registers = {leaf: _FIRST_KEPT + index for index, leaf in enumerate(distinct)}
        steps += [(register, LEAF, LEAF, *leaf) for leaf, register in registers.items()]
        factors = [(registers[leaf], phase) for leaf, phase in zip(leaves, phases, strict=True)]
        while len(factors) > 1 and (paired := _pair_up(factors, steps)):
            factors = paired
        product = factors[0][0]
        for index, (register, phase) in enumerate(factors[1:]):
            steps.append(_product(index % 2, product, register, phase - phases[0]))
            product = index % 2
    else:
        steps.append((0, LEAF, LEAF, *leaves[0]))
        for index in range(1, len(leaves)):
            steps.append((_SCRATCH, LEAF, LEAF, *leaves[index]))
            steps.append(_product(index % 2, 1 - index % 2, _SCRATCH, phases[index] - phases[0]))
    table = np.array(steps)
    closing_delay = float(sequence.delays[-1]) if len(sequence) else 0.0
    return Program(table[:, :3].astype(np.int64), table[:, 3:].copy(), phases[0], closing_delay)


def _leaves(sequence: Sequence) -> tuple[list[tuple[float, float, float]], list[float]]:
    delays = sequence.delays.tolist()
    if not len(sequence):
        return [(delays[0], 0.0, 0.0)], [0.0]
    delays[0] += delays.pop()
    heights = sequence.axes[:, 2]
    radii = np.where(heights == 0, 1.0, np.hypot(sequence.axes[:, 0], sequence.axes[:, 1]))
    parts = (sequence.angles * radii).tolist(), (sequence.angles * heights).tolist()
    return list(zip(delays, *parts, strict=True)), sequence.phases.tolist()


def _pair_up(factors: list[tuple[int, float]], steps: list[tuple[float, ...]]) -> list[tuple[int, float]]:
    """Halve the factors and add the steps that do it, or return none if the registers would run out."""
    first_free = _FIRST_KEPT + len(steps)
    known: dict[tuple[int, int, int], int] = {}
    added, paired = [], []
    for (earlier, phase), (later, later_phase) in zip(factors[::2], factors[1::2], strict=False):
        shift = later_phase - phase
        key = earlier, later, round(shift / math.tau * _PHASE_STEPS) % _PHASE_STEPS
        if key not in known:
            if first_free + len(known) == _MAX_REGISTERS:
                return []
            known[key] = first_free + len(known)
            added.append(_product(known[key], earlier, later, shift))
        paired.append((known[key], phase))
    steps += added
    return paired + factors[2 * len(paired) :]


def _product(target: int, earlier: int, later: int, shift: float) -> tuple[float, ...]:
    return target, earlier, later, math.cos(shift), math.sin(shift), 0.0
