"""`qground export`: a saved result's numbers, as CSV."""

import os
from pathlib import Path
from typing import Annotated

import typer

from qground.cli import arguments
from qground.cli.terminal import complain, emit
from qground.optimize.errors import InputError


def export(
    file: arguments.ResultFile,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A folder; by default the result's. Or a .csv file for the first table; the rest go beside.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace files that are not earlier exports.")
    ] = False,
) -> None:
    """Write a saved result as CSV files.

    A run gives its levels and wavefunctions, a comparison its methods and runs, and a sweep its points.
    A relaxation or a trajectory gives its nuclei, path and densities.

    \b
    Examples:
      qground export outputs/xe_cluster.h5
      qground export outputs/xe_cluster.h5 -o tables
    """
    from qground.output import check_writable
    from qground.output.export import is_export, write_csv
    from qground.workflows.loading import load

    result = load(file)
    if not (tables := result.tables()):
        raise InputError(f"{file}: this result has no tables. `qground show --json` gives its numbers.")
    if output and output.suffix.lower() == ".csv":
        paths = [output, *(output.with_suffix(f".{name}.csv") for name in list(tables)[1:])]
    else:
        paths = [(output or Path(file).parent) / f"{Path(file).stem}.{name}.csv" for name in tables]
    for path, columns in zip(paths, tables.values(), strict=True):
        check_writable(path, source=file)
        if os.path.exists(path) and not (overwrite or is_export(path, columns)):
            raise InputError(
                f"{path}: it exists, and is no export of this table. "
                "Add --overwrite, or choose a path with -o."
            )
    for path, columns in zip(paths, tables.values(), strict=True):
        write_csv(columns, path)
        emit(str(path))
    if not result.trusted:
        complain("warning", f"This answer cannot be trusted. {' '.join(result.warnings)}")
