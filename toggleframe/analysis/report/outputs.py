"""The files that one output path stands for, written together or not at all."""

import contextlib
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from toggleframe import files
from toggleframe.errors import ToggleframeError

TABLE, SWEEPS, DATA, PAGE = ".csv", "-sweeps.csv", ".json", ".html"

# How the files that we write begin.
_OPENING = re.compile(rb'rank,label,|circuit,noise,|sweep,|{\s*"format": "toggleframe.(benchmark|campaign)"')


def output_paths(
    path: files.PathLike, endings: Iterable[str], *, inputs: Iterable[files.PathLike] = ()
) -> dict[str, Path]:
    """The path for each ending that is to be written. A page brings the other files with it.

    Refuses to replace an input, or a neighbour of the page that is not an earlier report's.
    """
    chosen = Path(path)
    files.check_writable(chosen)
    suffix = chosen.suffix.lower()
    if suffix in (PAGE, ".htm"):
        paths = {ending: chosen.with_name(chosen.stem + ending) for ending in endings} | {PAGE: chosen}
    elif suffix in (TABLE, DATA):
        paths = {suffix: chosen}
    else:
        raise ToggleframeError(f"Cannot tell the format of {chosen}. End it in .html, .csv or .json.")
    taken = [name for name in inputs if os.path.isfile(name)]
    for each in paths.values():
        files.check_writable(each)
        if not os.path.isfile(each):
            continue
        if any(map(each.samefile, taken)):
            raise ToggleframeError(f"{each} is also an input. Choose another name for the output.")
        if each != chosen and not _is_a_report(each):
            raise ToggleframeError(
                f"{chosen} keeps its data in {each}, which exists and is not a report's. "
                "Choose another name, or move that file."
            )
    return paths


def write_outputs(path: files.PathLike, contents: Mapping[str, Callable[[], str]]) -> list[Path]:
    """Write what `output_paths` names, given a function for the text of each ending."""
    paths = output_paths(path, contents)
    with contextlib.ExitStack() as finished:
        for ending, each in paths.items():
            text = contents[ending]()
            finished.enter_context(files.atomic_path(each)).write_bytes(text.encode())
    return list(paths.values())


def json_text(document: dict[str, Any]) -> str:
    """Strict JSON. It is not indented, which would give every point of a map its own line."""
    return json.dumps(document, allow_nan=False) + "\n"


def _is_a_report(path: Path) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return _OPENING.match(file.read(64)) is not None
    return False
