"""A relaxation or a trajectory as the columns of CSV tables."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qground.optimize.arrays import Array
from qground.output.motion import ARRAYS
from qground.workflows.nuclei.result import Motion, Relaxation

PATH_COLUMNS = {
    "times": "time",
    "path_positions": "position",
    "path_velocities": "velocity",
    "path_forces": "force",
    "path_energies": "Born-Oppenheimer energy",
    "kinetic_energies": "kinetic energy",
    "total_energies": "total energy",
    "heat": "heat",
}


def path_columns(study: Motion) -> dict[str, Array]:
    """A row for each step."""
    columns: dict[str, Array] = {"step": np.arange(len(study.path_energies))}
    for name, heading in PATH_COLUMNS.items():
        if (values := getattr(study, name, None)) is not None:
            unit = study.units.label(ARRAYS[name][1])
            parts = {f" {n}": part for n, part in enumerate(values.T)} if values.ndim > 1 else {"": values}
            columns |= {f"{heading}{nucleus} ({unit})": part for nucleus, part in parts.items()}
    return columns


def nucleus_columns(study: Motion) -> dict[str, Array]:
    """A row for each nucleus, at the final geometry."""
    return {
        "nucleus": np.arange(len(study.positions)),
        f"position ({study.units.length})": study.positions,
        f"force ({study.units.label('force')})": study.forces,
    }


def density_columns(study: Motion) -> dict[str, Array]:
    unit, snapshots = study.units.label("density"), zip(study.snapshot_steps, study.densities, strict=True)
    return {f"x ({study.units.length})": study.x} | {
        f"density at step {step} ({unit})": density for step, density in snapshots
    }


def mode_columns(study: Relaxation) -> dict[str, Array]:
    return {
        "mode": np.arange(len(study.frequencies)),
        f"hbar omega ({study.units.energy})": study.frequencies,
        "wavenumber (cm-1)": study.wavenumbers,
    } | {f"displacement {n}": column for n, column in enumerate(study.modes.T)}


MOTION_TABLES: dict[str, Callable[[Any], dict]] = {
    "path": path_columns,
    "nuclei": nucleus_columns,
    "densities": density_columns,
}
