"""A study as the columns of CSV tables. No cell begins with a user's text that a spreadsheet might run."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from qground.optimize.arrays import Array
from qground.output.export import inert
from qground.problems.observables import MATRIX
from qground.workflows.compare.result import Comparison
from qground.workflows.sweep.result import Sweep

RUN_COLUMNS = {
    "seed": "seeds",
    "energy ({})": "energies",
    "error ({})": "errors",
    "overlap": "overlaps",
    "verdict": "verdicts",
    "stop": "stops",
    "evaluations": "evaluations",
    "time (s)": "seconds",
    "evaluations to target": "evaluations_to_target",
    "time to target (s)": "seconds_to_target",
}


def run_columns(study: Comparison) -> dict[str, Array]:
    """A row for each run."""
    columns = {"method": _cells(label for label, trials in study.methods.items() for _ in trials.seeds)}
    for heading, name in RUN_COLUMNS.items():
        values = np.concatenate([getattr(trials, name) for trials in study.methods.values()])
        columns[heading.format(study.units.energy)] = _cells(values)
    return columns


def method_columns(study: Comparison) -> dict[str, Array]:
    """A row for each method."""
    unit, methods = study.units.energy, study.methods.values()
    columns = {
        "method": _cells(study.methods),
        "runs": _cells(trials.runs for trials in methods),
        "agreed": _cells(trials.agreed for trials in methods),
        "success rate, lower bound": _cells(trials.success_interval[0] for trials in methods),
        "success rate, upper bound": _cells(trials.success_interval[1] for trials in methods),
        f"target ({unit})": _cells(trials.target for trials in methods),
    }
    for heading, name in RUN_COLUMNS.items():
        if name.startswith(("errors", "evaluations", "seconds")):
            for place, part in enumerate(("lower quartile of", "median", "upper quartile of")):
                columns[f"{part} {heading.format(unit)}"] = _cells(it.spread(name)[place] for it in methods)
    return columns


def point_columns(study: Sweep) -> dict[str, Array]:
    """A row for each point, with the last key changing fastest."""
    unit, size = study.units.energy, study.statuses.size
    columns: dict[str, Array] = {"point": np.arange(size)}

    def add(heading: str, values: Array) -> None:
        """A column for each entry that a point has, with its index in place of the heading's {}."""
        before, _, after = heading.rpartition("{}")
        for index in np.ndindex(values.shape[len(study.shape) :]):
            columns[before + ",".join(map(str, index)) + after] = values[..., *index].reshape(size)

    for (key, axis), places in zip(study.axes.items(), np.indices(study.shape), strict=True):
        columns[_cell(key)] = _cells(axis)[places.ravel()]
    columns["status"] = _cells(study.statuses.flat)
    add(f"E{{}} ({unit})", study.energies)
    add(f"error estimate {{}} ({unit})", study.error_estimates)
    for name, record in study.observables.items():
        if record.axes[-2:] == MATRIX:
            add(f"<n|{inert(name)}|n> {{}}", record.values.diagonal(0, -2, -1).real)
        else:
            label = study.units.label(record.dimension)
            add(f"{name} {{}}" + ("" if label == "1" else f" ({label})"), record.values)
    for label, method in study.methods.items():
        columns[f"error of {inert(label)} ({unit})"] = method.errors.ravel()
        columns[f"verdict on {inert(label)}"] = method.verdicts.ravel()
    return columns


def _cells(values: Iterable[Any]) -> Array:
    return np.array([_cell(value) for value in values], object)


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.generic) else value
    return ("'" if value.lstrip().startswith(tuple("=+-@")) else "") + inert(value)
