"""Numbers, labels and tables as people read them."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from toggleframe.errors import ToggleframeError

MAX_LABEL = 200
NO_PULSES, AUTO = "none", "auto"
"""The two labels that are not sequences."""

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}
# Controls and line breaks would act on a terminal, and the others cannot be written as UTF-8 or in SVG.
_NOT_TEXT = ("Cc", "Cs", "Zl", "Zp")


class Table(NamedTuple):
    """Cells of text. The first `labels` columns are aligned left, and the rest right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def __str__(self) -> str:
        widths = [max(map(cell_len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = (self.header, ["-" * width for width in widths], *self.rows)
        return "\n".join("  ".join(self._padded(line, widths)).rstrip() for line in lines)

    def _padded(self, line: Sequence[str], widths: list[int]) -> Iterable[str]:
        for column, (cell, width) in enumerate(zip(line, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            yield cell + padding if column < self.labels else padding + cell


def scale_of(value: float, unit: str) -> tuple[float, str]:
    """The SI multiple of `unit` that suits this value, and its name: `(1e-6, "µs")`."""
    power = math.floor(math.log10(float(f"{abs(value):.3g}")) / 3) if value else 0
    power = min(max(power, min(_PREFIXES)), max(_PREFIXES))
    return 1000.0**power, _PREFIXES[power] + unit


def with_unit(value: float, unit: str) -> str:
    """Three figures and an SI prefix.

    >>> with_unit(1.28e-6, "s"), with_unit(999.9, "Hz")
    ('1.28 µs', '1 kHz')
    """
    scale, name = scale_of(value, unit)
    return f"{value / scale:.3g} {name}"


def checked_label(label: object) -> str:
    """A user's name for something, if it is one line of text."""
    if not isinstance(label, str) or not label.strip():
        raise ToggleframeError(f"A label must be some text, not {label!r:.60}.")
    if len(label) > MAX_LABEL:
        raise ToggleframeError(f"The label {label!r:.40}... is longer than {MAX_LABEL} characters.")
    if any(unicodedata.category(mark) in _NOT_TEXT or mark in "\ufffe\uffff" for mark in label):
        raise ToggleframeError(f"The label {label!r} has a control character. Use one line of plain text.")
    return label.strip()
