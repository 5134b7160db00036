"""`qground export`: a saved result's numbers, as CSV."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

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
        bool, typer.Option("--overwrite", help="Replace files that are no exports.")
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
    from qground.output import check_writable, load
    from qground.output.export import is_export, write_csv

    result = load(file)
    tables = _tables(result)
    if output and output.suffix.lower() == ".csv":
        paths = [output, *(output.with_suffix(f".{name}.csv") for name in list(tables)[1:])]
    else:
        paths = [(output or Path(file).parent) / f"{Path(file).stem}.{name}.csv" for name in tables]
    for path in paths:
        check_writable(path, source=file)
        if os.path.exists(path) and not (overwrite or is_export(path)):
            raise InputError(
                f"{path}: it exists, and is no export. Add --overwrite, or choose a path with -o."
            )
    for path, columns in zip(paths, tables.values(), strict=True):
        write_csv(columns(result), path)
        emit(str(path))
    if not result.trusted:
        complain("warning", f"This answer cannot be trusted. {' '.join(result.warnings)}")


def _tables(result: object) -> dict[str, Callable[[Any], dict]]:
    """For each file's name, what gives its columns."""
    from qground.output.export import level_columns, wavefunction_columns
    from qground.output.export_motion import MOTION_TABLES, mode_columns
    from qground.output.export_studies import method_columns, point_columns, run_columns
    from qground.workflows.compare.result import Comparison
    from qground.workflows.nuclei.result import Relaxation, Trajectory
    from qground.workflows.solve.result import Result
    from qground.workflows.sweep.result import Sweep

    tables: dict[type, dict[str, Callable[[Any], dict]]] = {
        Result: {"levels": level_columns, "wavefunctions": wavefunction_columns},
        Comparison: {"methods": method_columns, "runs": run_columns},
        Sweep: {"points": point_columns},
        Relaxation: {**MOTION_TABLES, "modes": mode_columns},
        Trajectory: MOTION_TABLES,
    }
    return tables[type(result)]
