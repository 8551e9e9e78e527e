"""The `toggleframe` command. Exit codes: 0 done, 1 a check failed, 2 bad input, 130 interrupted."""

import functools
import importlib
from collections.abc import Callable
from typing import Annotated, Any

import typer

from toggleframe import __version__
from toggleframe.errors import ToggleframeError

COMMANDS = (
    "compile",
    "run",
    "list",
    "show",
    "lower",
    "validate",
    "bench",
    "calibrate",
    "profile",
    "search",
    "refine",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"toggleframe {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A dynamical-decoupling compiler for quantum hardware."""


def _reporting_bad_input(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            command(*args, **kwargs)
        except ToggleframeError as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(2) from error

    return guarded


for _name in COMMANDS:
    app.command(_name)(_reporting_bad_input(importlib.import_module(f"toggleframe.cli.{_name}").command))
