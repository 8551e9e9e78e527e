"""Converting and checking the arguments of the algebra's functions."""

import math
import os

import numpy as np

from toggleframe.compiler.ir import TOLERANCE, Sequence
from toggleframe.errors import ToggleframeError

SequenceLike = Sequence | str | os.PathLike[str]

ROTATION_TOLERANCE = 1e-7
"""Net rotations closer than this count as the same. It allows for phases typed to about eight digits."""


def as_sequence(spec: SequenceLike) -> Sequence:
    """`toggleframe.sequence`, which cannot be imported above because expressions call the algebra."""
    from toggleframe.compiler.expression import sequence

    return sequence(spec)


def label(sequence: Sequence) -> str:
    """The sequence's name, short enough for a message."""
    return sequence.name if len(sequence.name) <= 60 else f"{sequence.name[:57]}..."


def has_only_pi_pulses(sequence: Sequence) -> bool:
    """Whether every angle is pi."""
    return bool(np.all(np.abs(sequence.angles - math.pi) < TOLERANCE))


def is_inversion(sequence: Sequence) -> bool:
    """Whether the net rotation takes z to -z."""
    w, _, _, z = sequence.propagators[-1]
    return math.hypot(w, z) < ROTATION_TOLERANCE


def is_palindrome(sequence: Sequence) -> bool:
    """Whether the pulses read the same in reverse order."""
    pulses = np.column_stack([sequence.angles, sequence.axes])
    return np.allclose(pulses, pulses[::-1], rtol=0, atol=ROTATION_TOLERANCE)


def require_pi_pulses(sequence: Sequence, operation: str, otherwise: str = "") -> None:
    """Refuse other angles. The message offers `split` where that helps, and `otherwise` where not."""
    if has_only_pi_pulses(sequence):
        return
    index = int(np.argmax(np.abs(sequence.angles - math.pi) >= TOLERANCE))
    raise ToggleframeError(
        f"{operation} needs 180 degree pulses, but pulse {index + 1} of {label(sequence)} turns by "
        f"{math.degrees(sequence.angles[index]):.10g} degrees. {split_advice(sequence) or otherwise}".rstrip()
    )


def split_advice(sequence: Sequence) -> str:
    """How to get pi pulses, if the angles are larger multiples of pi."""
    turns = sequence.angles / math.pi
    if has_only_pi_pulses(sequence) or not np.allclose(turns, np.maximum(turns.round(), 1), 0, TOLERANCE):
        return ""
    return f"Cut it into 180 degree pulses first: split({label(sequence)},180)."


def require_equatorial(sequence: Sequence, operation: str) -> None:
    """Refuse tilted axes."""
    if not sequence.is_equatorial:
        index = int(np.argmax(np.abs(sequence.axes[:, 2]) >= TOLERANCE))
        raise ToggleframeError(
            f"{operation} needs axes in the xy plane, such as those of B5 or U5, but pulse {index + 1} of "
            f"{label(sequence)} has a z component of {sequence.axes[index, 2]:.3g}."
        )
