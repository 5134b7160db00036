"""A study of any kind, to an HDF5 file and back."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import h5py
import numpy as np
import tomli_w

from qground.discretize.record import Dimension, Record
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.output import hdf5, motion
from qground.output.files import PathLike
from qground.output.runs import read_table, write_table
from qground.problems.observables import AXES, LEVEL
from qground.problems.units import Units
from qground.workflows.compare.result import Comparison, Trials
from qground.workflows.nuclei.result import Relaxation, Trajectory
from qground.workflows.studies.result import Study
from qground.workflows.sweep.result import Sweep, SweptMethod

S = TypeVar("S", bound=Study)
NO_GRID = np.empty(0)

SWEPT_METHOD: dict[str, Dimension] = {
    "energies": "energy",
    "errors": "energy",
    "verdicts": "none",
    "evaluations": "none",
    "seconds": "seconds",
}
TRIALS: dict[str, Dimension] = {
    **SWEPT_METHOD,
    "stops": "none",
    "overlaps": "none",
    "evaluations_to_target": "none",
    "seconds_to_target": "seconds",
    "history_evaluations": "none",
    "history_seconds": "seconds",
    "history_errors": "energy",
}


def save_study(study: S, path: PathLike, *, overwrite: bool = False, fingerprint: str = "") -> S:
    """Write the study, and return it with `output` set. `fingerprint` is that of its checkpoint."""
    with hdf5.creating(path, study.kind, overwrite=overwrite) as file:
        hdf5.write_attributes(
            file,
            **{name: getattr(study, name) for name in ("status", "trusted", "seed", "title", "seconds")},
            **{f"{name}_unit": unit for name, unit in vars(study.units).items()},
            fingerprint=fingerprint,
        )
        records = {
            "warnings": Record(np.array(study.warnings, object), ("warning",)),
            "input": Record(np.array(tomli_w.dumps(study.input), object), ()),
            "flags": Record(np.array(study.flags, object), ("word",)),
        }
        hdf5.write_records(file, records, study.units, NO_GRID)
        if study.table:
            write_table(file.create_group("table"), study.table, study.units)
        WRITERS[study.kind](file, study)
    return replace(study, output=os.fspath(path))


def read_study(file: h5py.File, path: PathLike) -> Study:
    header = hdf5.read_attributes(file)
    return READERS[header["kind"]](
        file,
        **{name: header[name] for name in ("status", "title", "seconds")},
        energies=_values(file["energies"]),
        error_estimates=_values(file["error_estimates"]),
        units=Units(header["length_unit"], header["energy_unit"], header["mass_unit"]),
        input=tomllib.loads(file["input"].asstr()[()]),
        flags=list(_values(file["flags"])),
        trusted=bool(header["trusted"]),
        warnings=list(_values(file["warnings"])),
        seed=int(header["seed"]),
        output=os.fspath(path),
        table=read_table(file["table"]) if "table" in file else None,
    )


def saved_status(path: PathLike, fingerprint: str) -> str | None:
    """The status of the study at this path, if there is one and it has this fingerprint."""
    try:
        with hdf5.opening(path) as file:
            return file.attrs["status"] if file.attrs.get("fingerprint") == fingerprint else None
    except InputError:
        return None


def _values(dataset: h5py.Dataset) -> Array:
    return (dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset)[...]


def _write_comparison(file: h5py.File, study: Any) -> None:
    hdf5.write_attributes(file, seeds=study.seeds, grid=study.grid)
    levels = {name: Record(getattr(study, name), LEVEL, "energy") for name in ("energies", "error_estimates")}
    hdf5.write_records(file, levels, study.units, NO_GRID)
    methods = file.create_group("methods", track_order=True)
    for label, trials in study.methods.items():
        group = methods.create_group(hdf5.escape(label))
        hdf5.write_attributes(
            group, kind=trials.kind, deterministic=trials.deterministic, target=trials.target
        )
        records = {"seed": Record(trials.seeds, ("seed",))}
        for name, dimension in TRIALS.items():
            values = getattr(trials, name)
            records[name] = Record(values, ("seed", "step")[: values.ndim], dimension)
        hdf5.write_records(group, records, study.units, NO_GRID)


def _read_comparison(file: h5py.File, **common: Any) -> Comparison:
    methods = {
        hdf5.unescape(label): Trials(
            group.attrs["kind"],
            bool(group.attrs["deterministic"]),
            float(group.attrs["target"]),
            seeds=_values(group["seed"]),
            **{name: _values(group[name]) for name in TRIALS},
        )
        for label, group in file["methods"].items()
    }
    return Comparison(methods=methods, seeds=int(file.attrs["seeds"]), grid=file.attrs["grid"], **common)


def _write_sweep(file: h5py.File, study: Any) -> None:
    axes = {hdf5.escape(key): values for key, values in study.axes.items()}
    keys = tuple(axes)

    def write(group: h5py.Group, records: Mapping[str, Record]) -> None:
        scales = {key: Record(values, (key,)) for key, values in axes.items()}
        hdf5.write_records(group, {**scales, **records}, study.units, NO_GRID)
        for key in keys:
            group[key].attrs["units"] = "as in the input"

    # An axis of text cannot tell the list [0, 1] from the text "[0, 1]".
    exact = {key: study.values[key] if axis.dtype == object else None for key, axis in study.axes.items()}
    write(
        file,
        {
            "varied": Record(np.array(json.dumps(exact), object), ()),
            "statuses": Record(study.statuses, keys),
            "energies": Record(study.energies, keys + LEVEL, "energy"),
            "error_estimates": Record(study.error_estimates, keys + LEVEL, "energy"),
        },
    )
    observables = {
        hdf5.escape(name, keys + AXES): replace(record, axes=keys + record.axes[len(keys) :])
        for name, record in study.observables.items()
    }
    write(file.create_group("observables", track_order=True), observables)
    methods = file.create_group("methods", track_order=True)
    for label, method in study.methods.items():
        records = {name: Record(getattr(method, name), keys, unit) for name, unit in SWEPT_METHOD.items()}
        write(methods.create_group(hdf5.escape(label)), records)


def _read_sweep(file: h5py.File, **common: Any) -> Sweep:
    exact = json.loads(file["varied"].asstr()[()])
    values = {key: given or file[hdf5.escape(key)][...].tolist() for key, given in exact.items()}
    observables = {
        hdf5.unescape(name): replace(record, axes=(*values, *record.axes[len(values) :]))
        for name, record in hdf5.read_records(file["observables"]).items()
        if record.axes != (name,)
    }
    methods = {
        hdf5.unescape(label): SweptMethod(**{name: _values(group[name]) for name in SWEPT_METHOD})
        for label, group in file["methods"].items()
    }
    statuses = _values(file["statuses"])
    return Sweep(values=values, statuses=statuses, observables=observables, methods=methods, **common)


WRITERS = {
    "compare": _write_comparison,
    "sweep": _write_sweep,
    "relax": motion.write,
    "dynamics": motion.write,
}
READERS: dict[str, Callable[..., Study]] = {
    "compare": _read_comparison,
    "sweep": _read_sweep,
    "relax": partial(motion.read, Relaxation),
    "dynamics": partial(motion.read, Trajectory),
}
