"""What the results of experiments share: their origin, a text table, a JSON file and a plot."""

import dataclasses
import json
import math
import types
import typing
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from toggleframe import files
from toggleframe.errors import ToggleframeError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VERSION = 1
_MAX_BYTES = 512 * files.MEBIBYTE


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The base of every result. Printing one gives its table.

    Attributes:
        backend: The device's name.
        simulated: Whether the shots came from the emulator.
        job_id: IBM's id for the job, or `None` if simulated.
        shots: The shots of each circuit.
    """

    _kind: ClassVar[str]

    backend: str
    simulated: bool
    job_id: str | None
    shots: int

    def plot(self) -> "Figure":
        """Draw the result."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, which `save` writes."""
        return {"format": f"toggleframe.{self._kind}", "version": _VERSION, **dataclasses.asdict(self)}

    def save(self, path: files.PathLike) -> None:
        """Write the result as JSON."""
        files.write_file(path, json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n")

    def save_plot(self, path: files.PathLike) -> None:
        """Write `plot()` as PNG, SVG or PDF, by the path's extension."""
        from toggleframe.analysis.style import save_figure

        save_figure(self.plot(), path)

    @classmethod
    def load(cls, source: files.PathLike) -> Self:
        """Read what `save` wrote."""
        name, text = files.source_name(source), files.read_text(source, max_bytes=_MAX_BYTES)
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise ToggleframeError(f"{name} is not JSON: {error}.") from error
        files.check_format(document, name, kind=cls._kind, version=_VERSION)
        return _convert(document, cls, f"{name}: the {cls._kind}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._origin}>"

    @property
    def _origin(self) -> str:
        where = f"Simulated on {self.backend}" if self.simulated else f"Job {self.job_id} on {self.backend}"
        return f"{where}, {self.shots:,} shots a circuit"


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> str:
    """Columns of text: the first `labels` aligned left and the rest right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < labels else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def _convert(value: Any, kind: Any, where: str) -> Any:
    """Build a value of the annotated type from JSON's, or say which field does not fit."""
    container, inner = typing.get_origin(kind), typing.get_args(kind)
    if container is types.UnionType:
        return None if value is None else _convert(value, inner[0], where)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind) and isinstance(value, dict):
        hints = typing.get_type_hints(kind)
        names = [field.name for field in dataclasses.fields(kind)]
        if missing := [name for name in names if name not in value]:
            raise ToggleframeError(f"{where} has no {missing[0]}.")
        return kind(**{name: _convert(value[name], hints[name], f"{where}.{name}") for name in names})
    if container is tuple and isinstance(value, list) and (inner[-1] is ... or len(value) == len(inner)):
        return tuple(_convert(item, inner[0], f"{where}[{index}]") for index, item in enumerate(value))
    if container is dict and isinstance(value, dict):
        return {key: _convert(item, inner[1], f"{where}[{key!r:.40}]") for key, item in value.items()}
    if kind is float and type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value):
        return float(value)
    if kind is not float and type(value) is kind:
        return value
    raise ToggleframeError(f"{where} must be of type {kind.__name__}, but is {value!r:.60}.")
