"""How each strategy is drawn, so that it looks the same in every plot of a page."""

from collections.abc import Iterable
from typing import NamedTuple

from toggleframe.analysis.report.text import AUTO, NO_PULSES
from toggleframe.analysis.style import COLOURS, GREY, LINE_STYLES

_COLOURS = [colour for colour in COLOURS if colour != GREY]
_MARKERS = "os^Dv<>"


class Look(NamedTuple):
    """Seven colours and four dashes give 28 different looks."""

    colour: str
    line_style: str
    marker: str


def looks(labels: Iterable[str]) -> dict[str, Look]:
    """The look of each label, and of `none`, which is grey.

    `auto` comes after the sequences, so that they keep their looks in the plots that it has no part in.
    """
    pulsed = sorted((label for label in labels if label != NO_PULSES), key=lambda label: label == AUTO)
    return {
        label: Look(_COLOURS[index % 7], LINE_STYLES[index % 4], _MARKERS[index % 7])
        for index, label in enumerate(pulsed)
    } | {NO_PULSES: Look(GREY, "-", "x")}
