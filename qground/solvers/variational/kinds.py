"""The options of each minimiser as a kind of method: the keys of the ansatz, and its own."""

from collections.abc import Mapping
from copy import copy
from functools import cache
from typing import Any

from pydantic import create_model, model_validator

from qground.optimize.annealing import ANNEALERS
from qground.optimize.local import LOCAL
from qground.optimize.registry import MINIMISERS
from qground.solvers.variational.options import VariationalOptions

# A minimiser's own defaults are for a search with no guesses. Here it starts from the best of many.
DEFAULTS: dict[str, dict[str, Any]] = {
    "anneal": {"cooling": 0.7},
    "grid": {"samples": 2000},
    "random": {"samples": 2000},
    "random-walk": {"walkers": 16, "steps": 200},
    "multistart": {"runs": 8, "iterations": 100},
    **{name: {"iterations": 1000} for name in LOCAL},
}
# Few Gaussians move at a time. Many coupled coefficients need more walkers, to span their valley.
GAUSSIAN_DEFAULTS: dict[str, dict[str, Any]] = {
    **{name: {"walkers": 16, "sweeps": 8} for name in ANNEALERS},
    "anneal": {"walkers": 16},
    "anneal-hybrid": {"walkers": 16, "sweeps": 2},
}
# Each of a condensate's energies is a Newton solve, and further Gaussians gain more than a slow search does.
CONDENSATE_DEFAULTS: dict[str, dict[str, Any]] = {"anneal": {"walkers": 8, "cooling": 0.3}}


def options_name(kind: str) -> str:
    return f"{kind.title().replace('-', '')}Options"


@cache
def kind_options(kind: str) -> type[VariationalOptions]:
    def suit_gaussians(given: Any) -> Any:
        return GAUSSIAN_DEFAULTS.get(kind, {}) | given if _on_gaussians(given) else given

    own, fields = MINIMISERS[kind].options, dict[str, Any]()
    for key, default in DEFAULTS.get(kind, {}).items():
        field = copy(own.model_fields[key])
        field.default = default
        fields[key] = (field.annotation, field)
    bases: Any = (VariationalOptions, own)
    validators: Any = {"suit_gaussians": model_validator(mode="before")(suit_gaussians)}
    return create_model(
        options_name(kind), __base__=bases, __module__=__name__, __validators__=validators, **fields
    )


def condensate_defaults(kind: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """They hold only while Gaussians are added."""
    return CONDENSATE_DEFAULTS.get(kind, {}) if _on_gaussians(given) and given.get("terms") is None else {}


def _on_gaussians(given: Mapping[str, Any]) -> bool:
    return given.get("ansatz", "gaussians") == "gaussians" and given.get("formula") is None


def __getattr__(name: str) -> type[VariationalOptions]:
    """Each class can be found here by its name, such as NelderMeadOptions, so that options can be pickled."""
    for kind in MINIMISERS:
        if options_name(kind) == name:
            return kind_options(kind)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
