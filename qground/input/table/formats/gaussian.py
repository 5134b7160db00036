"""Read the rigid or relaxed scan in a Gaussian log, with cclib."""

import io
import logging
import re
import warnings
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from qground.input.table.formats.logs import ANGLE, LENGTH, find_lines, scan_units, written_by
from qground.input.table.formats.text import TableText, optional_library
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError

BANNERS = ("Entering Gaussian System", "Gaussian, Inc.", "part of the Gaussian(R)")
RIGID, RELAXED = "Summary of the potential surface scan:", "Summary of Optimized Potential Surface Scan"
PARAMETERS, POINT_COUNT = "Initial Parameters", "Number of optimizations in scan"
PARAMETERS_HEADING = 5  # lines, down to the rule above the first parameter
SUMMARY_ROUNDING = 0.6e-5  # hartree; a summary has five decimals
DECIMALS = 11  # as many as a log has; further ones come only from cclib's conversion to eV

_DEFINITION = re.compile(r"([RADL])\([-\d,]+\)")
_VARIABLE = re.compile(r"^(\s*!\s+)(\S+)(\s+-?\d)")  # of a Z-matrix, which has a value but no definition
_INPUT_UNITS = re.compile(r"\s*#.*\bunits?\s*[=(]", re.I)


def read_gaussian_scan(lines: list[str], lines_are_chosen: bool) -> TableText | None:
    """Return the scan as a table with a row for each point, or None if this is no Gaussian log."""
    if not written_by(lines, *BANNERS):
        return None
    rigid, relaxed = find_lines(lines, RIGID), find_lines(lines, RELAXED)
    if not (rigid or relaxed):
        return TableText(lines, remark="This Gaussian log has no finished scan.")
    if rigid and lines_are_chosen:  # that summary is a plain table
        return TableText(lines, units=scan_units(_coordinate_units(lines, [])))
    if len(rigid + relaxed) > 1:
        places = ", ".join(str(index + 1) for index in sorted(rigid + relaxed))
        raise InputError(
            f"this Gaussian log has scans that end at lines {places}. Give each job its own file."
        )
    (summary,) = rigid + relaxed
    job = lines[max(find_lines(lines[:summary], "Normal termination"), default=0) : summary]
    # cclib gives up at any section that it does not know, so the scan's own sections are parsed apart.
    scan = _parse(([] if rigid else _definitions(job)) + _summary(lines, summary))
    count = len(getattr(scan, "scanenergies", ()))
    if not count or set(map(len, getattr(scan, "scanparm", ()))) != {count}:
        raise InputError(
            f"line {summary + 1}: the summary of this Gaussian scan is incomplete, or cclib cannot read it. "
            "Copy the coordinate and the energies into a table."
        )
    energies, notes = _energies(scan, _parse(job), relaxed=not rigid)

    # A rigid scan has columns for SCF and each higher method. cclib takes all but the last for variables.
    names = lines[summary + 1].split()[1:] if rigid else [*scan.scannames, "energy"]
    coordinates = names[: names.index("SCF") if "SCF" in names else -1]
    points = np.column_stack([*scan.scanparm, energies]).tolist()
    rows = [" ".join(map(repr, [number, *point])) for number, point in enumerate(points, 1)]
    above = [""] * summary + ["", " ".join(["N", *names]), ""] if rigid else []
    return TableText(
        above + rows,
        columns=(2, len(names) + 1) if len(coordinates) == 1 else None,
        units=scan_units(_coordinate_units(job, coordinates)),
        notes=notes,
        remark="" if rigid else f"A line is a point of the scan, with the columns N, {', '.join(names)}.",
    )


def _definitions(job: list[str]) -> list[str]:
    """Return the table of the coordinates, and the line with the number of points."""
    start = min(find_lines(job, PARAMETERS), default=len(job))
    rows = takewhile(lambda line: line.lstrip().startswith("!"), job[start + PARAMETERS_HEADING :])
    defined = [_VARIABLE.sub(r"\1\2 \2\3", row) for row in rows]  # cclib needs a definition
    counts = [job[index] for index in find_lines(job, POINT_COUNT)]
    return [*job[start : start + PARAMETERS_HEADING], *defined, " ----", *counts[:1]]


def _summary(lines: list[str], start: int) -> list[str]:
    """Return the summary, which ends with a rule that is not its first."""
    rules = (index for index in range(start + 3, len(lines)) if lines[index].lstrip().startswith("----"))
    end = next(rules, len(lines)) + (RIGID in lines[start])
    return list(takewhile(lambda line: "GradGrad" not in line, lines[start:end]))


def _parse(lines: list[str]) -> Any:
    """Return cclib's data, or None. It gets a stream, as it would take some paths for addresses to fetch."""
    parser = optional_library("cclib.parser", "logs", "a scan in a Gaussian log").Gaussian
    try:
        with warnings.catch_warnings(action="ignore"):
            return parser(io.StringIO("\n".join(lines) + "\n"), loglevel=logging.CRITICAL).parse()
    except Exception:  # cclib has no error of its own, and raises whatever an unexpected line causes
        return None


def _energies(scan: Any, job: Any, relaxed: bool) -> tuple[Array, list[str]]:
    """Return the energies with all the digits that the job printed, if those agree with the summary."""
    rounded, notes = _in_hartree(scan.scanenergies), []
    methods = [getattr(job, "scfenergies", []), [orders[-1] for orders in getattr(job, "mpenergies", [])]]
    if relaxed and hasattr(job, "optstatus"):
        last_steps = [
            step for step, it in enumerate(job.optstatus) if it & (job.OPT_DONE | job.OPT_UNCONVERGED)
        ]
        methods = [[steps[k] for k in last_steps if k < len(steps)] for steps in methods]
        if count := sum(bool(status & job.OPT_UNCONVERGED) for status in job.optstatus):
            notes.append(f"{count} of its optimisations did not converge, so V may be too high there.")
    overflowed = np.isnan(rounded)  # before Gaussian 16, an energy below -1000 hartree is printed as stars
    only_scf = not any(hasattr(job, name) for name in ("mpenergies", "ccenergies", "etenergies"))
    if overflowed.any() and only_scf and len(methods[0]) == len(rounded):
        return _in_hartree(methods[0]), [
            *notes,
            "its summary has stars for energies, so V is the SCF energy.",
        ]
    for precise in map(_in_hartree, methods):
        if len(precise) == len(rounded) and np.abs(precise - rounded).max() < SUMMARY_ROUNDING:
            return precise, notes
    return rounded, [*notes, "its energies are those of the summary, rounded to 1e-5 hartree (2 cm-1)."]


def _in_hartree(energies: Sequence[float]) -> Array:
    from cclib.parser.utils import convertor

    return np.array([round(convertor(float(energy), "eV", "hartree"), DECIMALS) for energy in energies])


def _coordinate_units(lines: list[str], names: list[str]) -> list[str]:
    """A definition such as R(1,2) shows the kind of coordinate. A variable's name does not."""
    definitions = [match[1] for name in names if (match := _DEFINITION.fullmatch(name))]
    if definitions:
        return sorted({LENGTH if letter == "R" else ANGLE for letter in definitions})
    return [] if any(map(_INPUT_UNITS.match, lines)) else [LENGTH, ANGLE]
