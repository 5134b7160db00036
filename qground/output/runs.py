"""One run's Result, to an HDF5 file and back."""

import os
import tomllib
from dataclasses import replace

import h5py
import numpy as np
import tomli_w

from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.output import hdf5
from qground.output.files import PathLike
from qground.problems.curve import Curve
from qground.problems.observables import AXES, LEVEL, Observable
from qground.problems.units import Units
from qground.solvers.outcome import MethodResult
from qground.workflows.solve.result import Result

METHOD_ATTRIBUTES = ("kind", "seconds", "evaluations", "stop", "tolerance", "error", "overlap", "verdict")
SPREAD = "interpolation_spread"


def save(result: Result, path: PathLike, *, overwrite: bool = False) -> Result:
    """Write the result, and return it with `output` set. An earlier file is moved aside or overwritten."""
    with hdf5.creating(path, "run", overwrite=overwrite) as file:
        _write_answer(file, result)
        _write_grid(file.create_group("grid"), result)
        _write_observables(file.create_group("observables", track_order=True), result)
        if result.table:
            write_table(file.create_group("table"), result.table, result.units)
        methods = file.create_group("methods", track_order=True)
        for label, method in result.methods.items():
            _write_method(methods.create_group(hdf5.escape(label)), method, result.units, result.x)
    return replace(result, output=os.fspath(path))


def load(path: PathLike) -> Result:
    """Read a run's Result from its HDF5 file. Raises InputError if the file is not one, or is damaged."""
    with hdf5.opening(path) as file:
        header = hdf5.read_attributes(file)
        if header["kind"] != "run":
            raise InputError(f"{path}: holds a {header['kind']}, which this qground cannot read. Upgrade it.")
        methods = {hdf5.unescape(name): _read_method(group) for name, group in file["methods"].items()}
        answered_by = hdf5.unescape(header["answered_by"])
        energies = file["energies"][...]
        return Result(
            energies=energies,
            error_estimates=file["error_estimates"][...],
            wavefunctions=methods[answered_by].wavefunctions[: len(energies)],
            trusted=bool(header["trusted"]),
            warnings=list(file["warnings"].asstr()[...]),
            observables={
                hdf5.unescape(name): record.values
                for name, record in hdf5.read_records(file["observables"]).items()
            },
            observable_types={
                hdf5.unescape(name): Observable(record.dimension, record.axes)
                for name, record in hdf5.read_records(file["observables"]).items()
            },
            methods=methods,
            answered_by=answered_by,
            x=file["grid/x"][...],
            weights=file["grid/weights"][...],
            potential=file["grid/potential"][...],
            grid=file["grid"].attrs["description"],
            units=Units(header["length_unit"], header["energy_unit"], header["mass_unit"]),
            input=tomllib.loads(file["input"].asstr()[()]),
            title=header["title"],
            seed=int(header["seed"]),
            status=header["status"],
            output=os.fspath(path),
            table=read_table(file["table"]) if "table" in file else None,
            interpolation_spread=file[SPREAD][...] if SPREAD in file else None,
        )


def _write_answer(file: h5py.File, result: Result) -> None:
    hdf5.write_attributes(
        file,
        status=result.status,
        trusted=result.trusted,
        seed=result.seed,
        title=result.title,
        answered_by=hdf5.escape(result.answered_by),
        length_unit=result.units.length,
        energy_unit=result.units.energy,
        mass_unit=result.units.mass,
    )
    records = {
        "energies": Record(result.energies, LEVEL, "energy"),
        "error_estimates": Record(result.error_estimates, LEVEL, "energy"),
        "warnings": Record(np.array(result.warnings, dtype=object), ("warning",)),
        "input": Record(np.array(tomli_w.dumps(result.input), dtype=object), ()),
    }
    if result.interpolation_spread is not None:
        records[SPREAD] = Record(result.interpolation_spread, LEVEL, "energy")
    hdf5.write_records(file, records, result.units, result.x)


def _write_grid(group: h5py.Group, result: Result) -> None:
    hdf5.write_attributes(group, description=result.grid)
    records = {
        "weights": Record(result.weights, ("x",), "length"),
        "potential": Record(result.potential, ("x",), "energy"),
    }
    answer = result.methods[result.answered_by].records
    records |= {name: answer[name] for name in ("density", "orbitals", "mean_field") if name in answer}
    hdf5.write_records(group, records, result.units, result.x)


def write_table(group: h5py.Group, table: Curve, units: Units) -> None:
    hdf5.write_attributes(group, file=table.file, interpolation=table.interpolation, periodic=table.periodic)
    records = {
        "potential": Record(table.values, ("x",), "energy"),
        "columns": Record(np.array(table.columns, dtype=object), ("column",)),
    }
    hdf5.write_records(group, records, units, table.x)


def read_table(group: h5py.Group) -> Curve:
    about, columns = hdf5.read_attributes(group), tuple(group["columns"].asstr()[...])
    x, values = group["x"][...], group["potential"][...]
    return Curve(x, values, about["interpolation"], bool(about["periodic"]), about["file"], columns)


def _write_observables(group: h5py.Group, result: Result) -> None:
    records = {
        hdf5.escape(name, reserved=AXES): Record(
            values, result.observable_types[name].axes, result.observable_types[name].dimension
        )
        for name, values in result.observables.items()
    }
    hdf5.write_records(group, records, result.units, result.x)


def _write_method(group: h5py.Group, method: MethodResult, units: Units, x: Array) -> None:
    hdf5.write_attributes(group, **{name: getattr(method, name) for name in METHOD_ATTRIBUTES})
    states = {
        "energies": Record(method.energies, ("state",), "energy"),
        "wavefunctions": Record(method.wavefunctions, ("state", "x"), "amplitude"),
    }
    hdf5.write_records(group, {**states, **method.records}, units, x)


def _read_method(group: h5py.Group) -> MethodResult:
    attributes, records = hdf5.read_attributes(group), hdf5.read_records(group)
    return MethodResult(
        energies=records.pop("energies").values,
        wavefunctions=records.pop("wavefunctions").values,
        records=records,
        **{name: attributes[name] for name in METHOD_ATTRIBUTES if name in attributes},
    )
