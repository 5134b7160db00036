"""A result as one object of strict JSON."""

import json
import math
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

import numpy as np

from qground.problems.observables import MATRIX
from qground.workflows.compare.result import Comparison
from qground.workflows.nuclei.result import Motion
from qground.workflows.solve.result import Result
from qground.workflows.studies.result import Study
from qground.workflows.sweep.result import Sweep

METHOD_FIELDS = (
    "kind",
    "energies",
    "error",
    "overlap",
    "verdict",
    "tolerance",
    "evaluations",
    "seconds",
    "stop",
)
REFERENCE_FIELDS = ("energies", "seconds")
TRIAL_FIELDS = (
    *("kind", "runs", "agreed", "success_rate", "success_interval", "target", "reached"),
    *("median_error", "median_evaluations", "median_seconds", "seeds", "verdicts", "errors", "evaluations"),
)
TO_TARGET = ("evaluations_to_target", "seconds_to_target")
MOTION_FIELDS = {
    "relax": ("minimiser", "evaluations", "frequencies", "wavenumbers", "modes"),
    "dynamics": ("steps", "time_step", "friction", "drift", "period"),
}


def as_json(result: Result | Study) -> str:
    fields = {
        "output": result.output,
        "title": result.title,
        "seed": result.seed,
        "status": result.status,
        "units": {"length": result.units.length, "energy": result.units.energy},
        "trusted": result.trusted,
        "warnings": result.warnings,
    }
    return json.dumps(strict(fields | _own_fields(result)), allow_nan=False)


@singledispatch
def _own_fields(result: Any) -> dict[str, Any]:
    """Those of a run, unless the result is one of the studies below."""
    methods = {
        label: {
            name: getattr(method, name)
            for name in (REFERENCE_FIELDS if label == "reference" else METHOD_FIELDS)
        }
        for label, method in result.methods.items()
    }
    names = ("grid", "energies", "error_estimates", "interpolation_spread", "answered_by", "observables")
    return {name: getattr(result, name) for name in names} | {"methods": methods}


@_own_fields.register
def _comparison_fields(study: Comparison) -> dict[str, Any]:
    methods = {
        label: {name: getattr(trials, name) for name in TRIAL_FIELDS}
        | {f"median_{name}": trials.spread(name).median for name in TO_TARGET}
        | {
            "quartiles": {
                name: trials.spread(name) for name in ("errors", "evaluations", "seconds", *TO_TARGET)
            }
        }
        for label, trials in study.methods.items()
    }
    names = ("grid", "energies", "error_estimates", "seeds")
    return {name: getattr(study, name) for name in names} | {"methods": methods}


@_own_fields.register
def _sweep_fields(study: Sweep) -> dict[str, Any]:
    points = []
    for index, point in zip(np.ndindex(study.shape), study, strict=True):
        levels = slice(len(point.energies))
        observables = {
            name: record.values[index][(levels, levels) if record.axes[-2:] == MATRIX else levels]
            for name, record in study.observables.items()
        }
        methods = {
            label: {"energy": it.energies[index], "error": it.errors[index], "verdict": it.verdicts[index]}
            for label, it in study.methods.items()
            if it.verdicts[index]
        }
        points.append(point._asdict() | {"observables": observables, "methods": methods})
    return {"keys": list(study.values), "shape": study.shape, "failures": study.failures, "points": points}


@_own_fields.register
def _motion_fields(study: Motion) -> dict[str, Any]:
    names = ("grid", "positions", "forces", "energies", "error_estimates", *MOTION_FIELDS[study.kind])
    rows = zip(study.method, study.method_energies, study.method_verdicts, strict=True)
    methods = {label: {"energy": energy, "verdict": verdict or None} for label, energy, verdict in rows}
    return {name: getattr(study, name) for name in names} | {"methods": methods}


def strict(value: Any) -> Any:
    """Plain lists and numbers, with null for inf and NaN, and {"real", "imag"} for a complex array."""
    if isinstance(value, np.ndarray | np.generic):
        return strict({"real": value.real, "imag": value.imag} if np.iscomplexobj(value) else value.tolist())
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
