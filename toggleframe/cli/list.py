"""`toggleframe list`: the catalogue."""

from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.table import Table

from toggleframe.cli.console import console, print_json

if TYPE_CHECKING:
    from toggleframe.compiler.catalogue import Entry

_UNWRAPPED_WIDTH = 1000
_WIDTH_FOR_ORIGIN_COLUMN = 150


def command(
    text: Annotated[str, typer.Argument(help="Text to look for in names, purposes and origins.")] = "",
    kind: Annotated[str | None, typer.Option(help="decoupling, composite or multipulse.")] = None,
    basis: Annotated[str | None, typer.Option(help="paper, public-code, property or derived.")] = None,
    max_pulses: Annotated[int | None, typer.Option(min=1, help="Only sequences up to this size.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
) -> None:
    """List the named sequences, with the purpose, origin and basis of each."""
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
        output.print(_table(entries, wide=output.width >= _WIDTH_FOR_ORIGIN_COLUMN))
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


def _table(entries: "list[Entry]", *, wide: bool) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("name", no_wrap=True, style="bold")
    table.add_column("pulses", no_wrap=True, justify="right")
    for heading in ("kind", "basis") if wide else ("kind, basis",):
        table.add_column(heading, no_wrap=True)
    for heading in ("purpose", "origin") if wide else ("purpose (origin)",):
        table.add_column(heading, overflow="fold")
    for entry in entries:
        name = f"{entry.name}(angle)" if entry.takes_angle else entry.name
        size = str(entry.size(*entry.sample))
        details = (
            (entry.kind, entry.basis, entry.purpose, entry.origin)
            if wide
            else (f"{entry.kind}\n{entry.basis}", f"{entry.purpose} ({entry.origin})")
        )
        table.add_row(f"{name}, e.g. {entry.example}" if entry.pulses else name, size, *details)
    return table
