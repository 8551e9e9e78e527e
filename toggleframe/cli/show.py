"""`toggleframe show`: the pulses and metrics of one sequence."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Table

from toggleframe.cli.console import console, print_json, progress_bar
from toggleframe.errors import ToggleframeError
from toggleframe.files import check_outputs

_MOST_ROWS = 64


def command(
    expression: Annotated[
        str, typer.Argument(metavar="EXPR", help='An expression such as "XY4(U5)", or a sequence file.')
    ],
    pi_length: Annotated[
        float, typer.Option(help="How long a finite pi pulse lasts, in units of delay.")
    ] = 1.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every pulse and digit.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the frames, profile and filter functions: .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Print a sequence's pulses and metrics, for finite and for ideal pulses."""
    from toggleframe import analysis
    from toggleframe.compiler import sequence

    if not 0 < pi_length < math.inf:
        raise ToggleframeError(
            f"--pi-length must be above 0, not {pi_length:g}. Ideal pulses are always shown."
        )
    if plot is not None:
        from toggleframe.analysis import style

        style.check_figure_path(plot)
    check_outputs([plot], inputs=[expression])
    with progress_bar() as progress:
        built = sequence(expression)
        summary = analysis.summarise(built, pi_length=pi_length, progress=progress)
        if plot is not None:
            progress("Drawing", 0, 0)
            style.save_figure(analysis.plot_sequence(built, pi_length=pi_length), plot)
    if as_json:
        print_json(summary)
    else:
        _print_summary(summary)
    if plot is not None:
        typer.echo(f"Wrote {plot}", err=True)


def _print_summary(summary: dict[str, Any]) -> None:
    from toggleframe.compiler.display import rotation_name

    out, count = console(), len(summary["angles"])
    out.print(
        f"{summary['expression'] or 'Sequence':.200}: {count:,} pulse{'s' * (count != 1)}", style="bold"
    )
    out.print(f"Net rotation: {rotation_name(**summary['net_rotation'])}")
    out.print(f"Class: {summary['band_class']}")
    out.print(f"Order-reversal symmetry: {summary['reversal_symmetry']}")
    out.print(f"Toggling cycle: {summary['cycle_length'] or 'none'}")
    for table in (_pulses, _centroids, _errors, _timed):
        out.print()
        out.print(table(summary))


def _pulses(summary: dict[str, Any]) -> Table:
    from toggleframe.compiler.display import axis_name

    angles, axes, delays = summary["angles"], summary["axes"], summary["delays"]
    rows = [
        (str(index + 1), f"{delays[index]:.6g}", f"{math.degrees(angle):.6g}°", axis_name(axes[index]))
        for index, angle in enumerate(angles[:_MOST_ROWS])
    ]
    hidden = len(angles) - len(rows)
    rows.append(("...", "", "", "") if hidden else ("end", f"{delays[-1]:.6g}", "", ""))
    caption = f"{hidden:,} more pulses are in --json." if hidden else None
    return _table(("pulse", "delay before", "angle", "axis or phase"), rows, caption)


def _centroids(summary: dict[str, Any]) -> Table:
    rows = [
        (f"frame {frame}", *(f"{round(value, 4) + 0.0:.4f}" for value in (*vector, math.hypot(*vector))))
        for frame, vector in enumerate(summary["centroids"])
    ]
    return _table(("centroid", "x", "y", "z", "norm"), rows)


def _errors(summary: dict[str, Any]) -> Table:
    errors = dict(summary["finite"]["errors"])
    # Without delays, ideal pulses leave a detuning no time to act.
    if summary["ideal"]["duration"]:
        errors["detuning, ideal"] = summary["ideal"]["errors"]["detuning"]
    rows = []
    for name, error in errors.items():
        order = error["compensation_order"]
        # What the order says has cancelled is rounding, which grows with the sequence.
        terms = [
            math.hypot(*term) * (isinstance(order, int) and k >= order)
            for k, term in enumerate(error["terms"])
        ]
        sizes = math.hypot(*error["centroid"]), *terms, math.degrees(error["residual_angle_at_5_percent"])
        rows.append((name, "all" if order is None else str(order), *map(_size, sizes)))
    headers = "error", "order", "centroid", "term 1", "term 2", "term 3", "° at +5%"
    caption = "Order: how many powers of the error cancel. Terms: radians per power."
    return _table(headers, rows, caption)


def _timed(summary: dict[str, Any]) -> Table:
    both = finite, _ = summary["finite"], summary["ideal"]
    rows = [("duration, in units of delay", *(f"{metrics['duration']:.6g}" for metrics in both))]
    for noise in finite["filter_order"]:
        rows.append((f"filter order, {noise} noise", *(_filter_order(m, noise) for m in both)))
    for rank in finite["secular_average"]:
        rows.append((f"secular rank {rank}, left over", *(_size(m["secular_average"][rank]) for m in both)))
    return _table(("", f"pi pulse = {finite['pi_length']:g}", "ideal pulses"), rows)


def _table(headers: Iterable[str], rows: Iterable[Iterable[str]], caption: str | None = None) -> Table:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, caption=caption, caption_justify="left"
    )
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _filter_order(metrics: dict[str, Any], noise: str) -> str:
    order = metrics["filter_order"][noise]
    return "-" if order is None else str(order)


def _size(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}" if value > 1e-9 else "0"
