"""How a sequence shows itself to people: short words for axes and rotations, and HTML for notebooks."""

import html
import math
from collections.abc import Iterable

import numpy as np

from toggleframe.compiler.ir import TOLERANCE, Sequence
from toggleframe.compiler.operands import label
from toggleframe.compiler.spelling import NAMED_AXES

MOST_PULSES = 48
"""Longer sequences show this many pulses, and say so."""

_PI_WIDTH = 12
_WIDEST_DELAY = 36
_BASELINE = 44
_CHARACTER_WIDTH = 6
_FLAT, _TILTED = "#0072B2", "#D55E00"


def axis_name(axis: Iterable[float]) -> str:
    """A unit axis as `x` or `-y`, as a phase if it is equatorial, or else as components.

    >>> axis_name((0, -1, 0)), axis_name((0.5, 0.75**0.5, 0)), axis_name([3**-0.5] * 3)
    ('-y', '60°', '(1,1,1)')
    """
    x, y, z = vector = tuple(axis)
    for name, named in NAMED_AXES.items():
        if math.dist(vector, named) < TOLERANCE:
            return name
    if abs(z) < TOLERANCE:
        return _degrees(math.atan2(y, x) % math.tau)
    return f"({','.join(f'{round(part / max(map(abs, vector)), 3) + 0.0:g}' for part in vector)})"


def rotation_name(angle: float, axis: Iterable[float]) -> str:
    """A rotation in words. A half turn, the same about either end of its axis, takes the positive one."""
    if angle < TOLERANCE:
        return "identity"
    vector = np.array(list(axis))
    if abs(angle - math.pi) < TOLERANCE:
        vector *= np.sign(vector[np.abs(vector) > TOLERANCE][-1])
    name = axis_name(vector)
    return f"{_degrees(angle)} {'at phase' if name.endswith('°') else 'about'} {name}"


def sequence_html(sequence: Sequence) -> str:
    """A heading and an SVG timeline, in the notebook's own text colour. Its size is bounded."""
    facts = (
        f"{len(sequence):,} pulse{'s' * (len(sequence) != 1)}, total delay {sequence.delays.sum():.6g}, "
        f"net rotation: {rotation_name(*sequence.net_rotation)}"
    )
    if len(sequence) > MOST_PULSES:
        facts += f" (the first {MOST_PULSES} pulses are drawn)"
    return (
        f"<div><b>{html.escape(label(sequence) if sequence.expression else 'Sequence')}</b>: {facts}"
        f'<div style="overflow-x:auto">{_timeline(sequence)}</div></div>'
    )


def _timeline(sequence: Sequence) -> str:
    """Bars as wide as their angles, with the angle above and the axis below. Gaps are in proportion."""
    angles, axes = sequence.angles[:MOST_PULSES].tolist(), sequence.axes[:MOST_PULSES].tolist()
    delays = sequence.delays[: MOST_PULSES + 1]
    names = [(_degrees(angle), axis_name(axis)) for angle, axis in zip(angles, axes, strict=True)]
    slot = 4 + _CHARACTER_WIDTH * max((len(name) for pair in names for name in pair), default=0)
    gaps = (delays / (delays.max() or 1) * _WIDEST_DELAY).tolist()
    x, parts = 2 + gaps[0], []
    for index, (angle, (above, below)) in enumerate(zip(angles, names, strict=True)):
        width = min(max(_PI_WIDTH * angle / math.pi, 2), slot - 2)
        colour = _FLAT if abs(axes[index][2]) < TOLERANCE else _TILTED
        middle = x + slot / 2
        parts.append(
            f"<g><title>Pulse {index + 1}, after a delay of {delays[index]:.6g}</title>"
            f'<rect x="{middle - width / 2:.1f}" y="16" width="{width:.1f}" height="28" fill="{colour}"/>'
            f'<text x="{middle:.1f}" y="11">{above}</text><text x="{middle:.1f}" y="57">{below}</text></g>'
        )
        start, x = x + slot, x + slot + gaps[index + 1]
        parts.append(_delay_mark(start, x, delays[index + 1]))
    if len(sequence) > MOST_PULSES:
        parts.append(f'<text x="{x + 12:.1f}" y="34">…</text>')
        x += 24
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Timeline" width="{x + 14:.0f}" '
        'height="62" style="max-width:none" font-family="sans-serif" font-size="10" text-anchor="middle" '
        f'fill="currentColor">{_delay_mark(2, 2 + gaps[0], delays[0])}{"".join(parts)}</svg>'
    )


def _delay_mark(start: float, stop: float, length: float) -> str:
    if not length:
        return ""
    text = f"{length:.2g}" if length < 10 else f"{length:.3g}"
    line = f'<path d="M{start:.1f} {_BASELINE}H{stop:.1f}" stroke="currentColor"/>'
    if _CHARACTER_WIDTH * (len(text) - 1) > stop - start:
        return line
    return f'{line}<text x="{(start + stop) / 2:.1f}" y="{_BASELINE - 4}" opacity="0.7">{text}</text>'


def _degrees(radians: float) -> str:
    return f"{math.degrees(radians):.4g}°"
