"""A run's levels and wavefunctions as CSV: one line of headings with units, and numbers at full precision."""

import csv
import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from qground.optimize.arrays import Array
from qground.output.files import replacing
from qground.problems.observables import MATRIX
from qground.workflows.solve.result import Result

OWN_HEADING = re.compile(
    rb"state,energy \(.*?\),error estimate \(|x \(.*?\),weight \(.*?\),potential \("
    rb"|method,seed,energy \(|method,runs,agreed,|point,.*,status,E0 \("
)
CELLS_AT_ONCE = 100_000


def level_columns(result: Result) -> dict[str, Array]:
    """A row for each state. No heading begins with a user's text, which a spreadsheet might run."""
    energies, unit = result.energies, result.units.energy
    columns = {
        "state": np.arange(len(energies)),
        f"energy ({unit})": energies,
        f"error estimate ({unit})": result.error_estimates,
        f"E - E0 ({unit})": energies - energies[:1],
    }
    if result.interpolation_spread is not None:
        columns[f"interpolation spread ({unit})"] = result.interpolation_spread
    for name, values in result.observables.items():
        if result.observable_types[name].axes == MATRIX:
            columns[f"<n|{inert(name)}|n>"] = values.diagonal().real
            continue
        label = result.units.label(result.observable_types[name].dimension)
        for index in np.ndindex(values.shape[1:]):  # a column for each nucleus or orbital
            heading = " ".join([name, *map(str, index)])
            columns[heading if label == "1" else f"{heading} ({label})"] = values[:, *index]
    return columns


def wavefunction_columns(result: Result) -> dict[str, Array]:
    """A row for each point of the grid, where sum(weight |psi|^2) = 1."""
    units, amplitude = result.units, result.units.label("amplitude")
    columns = {
        f"x ({units.length})": result.x,
        f"weight ({units.length})": result.weights,
        f"potential ({units.energy})": result.potential,
    }
    for n, psi in enumerate(result.wavefunctions):
        parts = {"Re ": psi.real, "Im ": psi.imag} if np.iscomplexobj(psi) else {"": psi}
        columns |= {f"{part}psi{n} ({amplitude})": values for part, values in parts.items()}
    if result.density is not None:
        columns[f"density ({units.label('density')})"] = result.density
    if result.orbitals is not None:
        columns |= {f"orbital{n} ({amplitude})": orbital for n, orbital in enumerate(result.orbitals)}
    return columns


def inert(text: str) -> str:
    """With escapes for the characters at which some spreadsheet would start a new cell."""
    return "".join(
        each if each.isprintable() and each not in ";\\" else f"\\x{ord(each):02x}" for each in text
    )


def write_csv(columns: Mapping[str, Array], path: Path) -> None:
    rows, block = len(next(iter(columns.values()))), 1 + CELLS_AT_ONCE // len(columns)
    with replacing(path, overwrite=True) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        for first in range(0, rows, block):
            cells = (values[first : first + block].tolist() for values in columns.values())
            writer.writerows(zip(*cells, strict=True))


def is_export(path: Path) -> bool:
    """Whether a file begins as an export does."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return bool(OWN_HEADING.match(file.readline(2000)))
