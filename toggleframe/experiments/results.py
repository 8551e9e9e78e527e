"""What the results of experiments share: their origin, a JSON file and a plot."""

import dataclasses
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from toggleframe import files
from toggleframe.experiments.stored import convert, read_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_VERSION = 1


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
        return cls._from_dict(read_json(source), files.source_name(source))

    @classmethod
    def _from_dict(cls, document: Any, name: str) -> Self:
        files.check_format(document, name, kind=cls._kind, version=_VERSION)
        return convert(document, cls, f"{name}: the {cls._kind}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._origin}>"

    @property
    def _origin(self) -> str:
        where = f"Simulated on {self.backend}" if self.simulated else f"Job {self.job_id} on {self.backend}"
        return f"{where}, {self.shots:,} shots a circuit"
