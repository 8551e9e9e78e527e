"""`toggleframe list`: the catalogue."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from toggleframe.cli.console import console, print_json

if TYPE_CHECKING:
    from toggleframe.compiler.catalogue import Entry

_UNWRAPPED_WIDTH = 1000


def command(
    text: Annotated[str, typer.Argument(help="Text to look for in names, purposes and origins.")] = "",
    kind: Annotated[str | None, typer.Option(help="decoupling, composite or multipulse.")] = None,
    basis: Annotated[str | None, typer.Option(help="paper, public-code, property or derived.")] = None,
    max_pulses: Annotated[int | None, typer.Option(min=1, help="Only sequences up to this size.")] = None,
    origins: Annotated[
        bool, typer.Option("--origins", help="Add who introduced each, or the command that finds it.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, with every field.")] = False,
) -> None:
    """List the named sequences, with the size, basis and purpose of each."""
    from toggleframe.compiler import catalogue

    entries = catalogue.select(text, kind=kind, basis=basis, max_pulses=max_pulses)
    if as_json:
        print_json([_record(entry) for entry in entries])
        return
    if not entries:
        typer.echo("No sequence matches. `toggleframe list` alone shows them all.", err=True)
        return
    output = console()
    if not output.is_terminal:
        # One line for each sequence, so that grep finds whole rows.
        output.width = _UNWRAPPED_WIDTH
    with output.capture() as captured:
        output.print(_table(entries, origins=origins))
        output.print()
        if any(entry.takes_angle for entry in entries):
            output.print("(angle): an optional target angle in degrees, 180 by default.")
        for name, meaning in catalogue.BASES.items():
            if any(entry.basis == name for entry in entries):
                output.print(f"{name}: {meaning}.")
    typer.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _record(entry: "Entry") -> dict[str, Any]:
    return {
        "name": entry.name,
        "example": entry.example,
        "pulses": entry.size(*entry.sample),
        "kind": entry.kind,
        "basis": entry.basis,
        "purpose": entry.purpose,
        "origin": entry.origin,
        "aliases": list(entry.aliases),
        "takes_angle": entry.takes_angle,
    }


def _table(entries: "list[Entry]", *, origins: bool) -> Table:
    table = Table(box=None, pad_edge=False, show_header=False)
    table.add_column(no_wrap=True)
    table.add_column(no_wrap=True, justify="right")
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for kind in dict.fromkeys(entry.kind for entry in entries):
        if table.rows:
            table.add_row()
        table.add_row(kind.upper(), "pulses", "basis", "purpose" + " (origin)" * origins, style="bold")
        for entry in (entry for entry in entries if entry.kind == kind):
            name = f"{entry.name}(angle)" if entry.takes_angle else entry.name
            table.add_row(
                f"{name}, e.g. {entry.example}" if entry.pulses else name,
                str(entry.size(*entry.sample)),
                entry.basis,
                entry.purpose + f" ({entry.origin})" * origins,
            )
    return table
