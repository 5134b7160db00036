"""A result as one object of strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from qground.model.result import Result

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


def as_json(result: Result) -> str:
    methods = {
        label: {
            name: getattr(method, name)
            for name in (REFERENCE_FIELDS if label == "reference" else METHOD_FIELDS)
        }
        for label, method in result.methods.items()
    }
    fields = {
        "output": result.output,
        "title": result.title,
        "seed": result.seed,
        "status": result.status,
        "units": {"length": result.units.length, "energy": result.units.energy},
        "grid": result.grid,
        "energies": result.energies,
        "error_estimates": result.error_estimates,
        "interpolation_spread": result.interpolation_spread,
        "answered_by": result.answered_by,
        "trusted": result.trusted,
        "warnings": result.warnings,
        "observables": result.observables,
        "methods": methods,
    }
    return json.dumps(strict(fields), allow_nan=False)


def strict(value: Any) -> Any:
    """Plain lists and numbers, with null for inf and NaN, and {"real", "imag"} for a complex array."""
    if isinstance(value, np.ndarray | np.generic):
        return strict({"real": value.real, "imag": value.imag} if np.iscomplexobj(value) else value.tolist())
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
