"""The arrays of a relaxation or a trajectory, in the root of its HDF5 file."""

from dataclasses import fields
from typing import Any

import h5py

from qground.discretize.record import Dimension, Record
from qground.output import hdf5
from qground.workflows.nuclei.result import Motion

ATTRIBUTES = ("grid", "minimiser", "evaluations", "time_step", "friction", "drift")
ARRAYS: dict[str, tuple[str, Dimension]] = {  # the axes, and the kind of quantity
    "positions": ("nucleus", "length"),
    "forces": ("nucleus", "force"),
    "energies": ("level", "energy"),
    "error_estimates": ("level", "energy"),
    "method": ("method", "none"),
    "method_energies": ("method", "energy"),
    "method_verdicts": ("method", "none"),
    "path_positions": ("step nucleus", "length"),
    "path_forces": ("step nucleus", "force"),
    "path_energies": ("step", "energy"),
    "x": ("x", "length"),
    "snapshot_steps": ("snapshot", "none"),
    "densities": ("snapshot x", "density"),
    "frequencies": ("mode", "energy"),
    "modes": ("mode nucleus", "none"),
    "times": ("step", "time"),
    "path_velocities": ("step nucleus", "velocity"),
    "kinetic_energies": ("step", "energy"),
    "total_energies": ("step", "energy"),
    "heat": ("step", "energy"),
}


def write(file: h5py.File, study: Any) -> None:
    hdf5.write_attributes(file, **{name: getattr(study, name, None) for name in ATTRIBUTES})
    records = {
        name: Record(getattr(study, name), tuple(axes.split()), dimension)
        for name, (axes, dimension) in ARRAYS.items()
        if hasattr(study, name)
    }
    hdf5.write_records(file, records, study.units, study.x)


def read(kind: type[Motion], file: h5py.File, **common: Any) -> Motion:
    records = hdf5.read_records(file)
    stored: dict[str, Any] = hdf5.read_attributes(file)
    stored |= {name: record.values for name, record in records.items()}
    return kind(**{it.name: stored[it.name] for it in fields(kind) if it.name not in common}, **common)
