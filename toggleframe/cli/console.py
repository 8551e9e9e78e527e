"""What every command prints with. Results go to standard output, and everything else to standard error."""

import contextlib
import json
import time
from collections.abc import Iterator

import typer
from rich import progress as rich_progress
from rich.console import Console

from toggleframe.progress import Progress

_SECONDS_BETWEEN_LOG_LINES = 5


def console(*, stderr: bool = False) -> Console:
    """A console that prints a user's text as text, never as markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def print_json(document: object) -> None:
    """Print strict JSON."""
    typer.echo(json.dumps(document, indent=2, allow_nan=False))


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show progress as bars on a terminal, and as an occasional line in a log."""
    errors = console(stderr=True)
    if not errors.is_terminal:
        yield _progress_lines()
        return
    columns = (
        rich_progress.TextColumn("{task.description}", markup=False),
        rich_progress.BarColumn(),
        rich_progress.TaskProgressColumn(),
        rich_progress.TimeElapsedColumn(),
    )
    with rich_progress.Progress(*columns, console=errors, transient=True, redirect_stdout=False) as bars:
        task = bars.add_task("Starting", total=None)
        yield lambda stage, done, total: bars.update(
            task, description=stage, completed=done, total=total or None
        )


def _progress_lines() -> Progress:
    last = time.monotonic()

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            typer.echo(f"{stage}: {done}/{total}" if total else stage, err=True)

    return report
