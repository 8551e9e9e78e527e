"""`toggleframe profile`: write a backend's noise profile as a file to edit."""

from pathlib import Path
from typing import Annotated

import typer

from toggleframe import files
from toggleframe.errors import ToggleframeError, did_you_mean


def command(
    backend: Annotated[
        str, typer.Option("--backend", "-b", help="generic, a snapshot such as fake_fez, or an IBM device.")
    ] = "generic",
    preset: Annotated[
        str,
        typer.Option(
            help="device (its calibration), reference (also called calibrated), drifted or noiseless."
        ),
    ] = "device",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The TOML file to write. Default: standard output.")
    ] = None,
) -> None:
    """Write a backend's noise profile as TOML, to edit and pass to --noise."""
    from toggleframe.targets.backends import load_backend
    from toggleframe.targets.noise.resolve import PRESETS

    build = PRESETS.get(preset.strip().lower())
    if build is None:
        raise ToggleframeError(
            f"There is no preset called {preset!r:.60}.{did_you_mean(preset, PRESETS)} "
            f"The presets are {', '.join(PRESETS)}."
        )
    if output is None or str(output) == "-":
        typer.echo(build(load_backend(backend)).to_toml(), nl=False)
        return
    files.check_writable(output)
    build(load_backend(backend)).save(output)
    typer.echo(f"Wrote {output}", err=True)
