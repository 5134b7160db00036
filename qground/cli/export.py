"""`qground export`: a saved result's levels and wavefunctions, as CSV."""

import os
from pathlib import Path
from typing import Annotated

import typer

from qground.cli import arguments
from qground.cli.terminal import complain, emit
from qground.errors import InputError


def export(
    file: arguments.ResultFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A folder; by default the result's. Or a .csv file for the levels; the states go beside it.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that are no exports.")
    ] = False,
) -> None:
    """Write the levels and the wavefunctions of a saved result as two CSV files.

    \b
    Examples:
      qground export outputs/xe_cluster.h5
      qground export outputs/xe_cluster.h5 -o tables
    """
    from qground.storage import check_writable, load
    from qground.storage.export import is_export, level_columns, wavefunction_columns, write_csv

    result = load(file)
    if output and output.suffix.lower() == ".csv":
        levels, states = output, output.with_suffix(".wavefunctions.csv")
    else:
        folder, stem = output or Path(file).parent, Path(file).stem
        levels, states = folder / f"{stem}.levels.csv", folder / f"{stem}.wavefunctions.csv"
    for path in (levels, states):
        check_writable(path, source=file)
        if os.path.exists(path) and not (overwrite or is_export(path)):
            raise InputError(
                f"{path}: it exists, and is no export. Add --overwrite, or choose a path with -o."
            )
    for path, columns in ((levels, level_columns(result)), (states, wavefunction_columns(result))):
        write_csv(columns, path)
        emit(str(path))
    if not result.trusted:
        complain("warning", f"This answer cannot be trusted. {' '.join(result.warnings)}")
