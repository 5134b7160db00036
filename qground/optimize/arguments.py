"""SciPy's conventions for the arguments of `minimize` and `minimize_scalar`, and the checks on them."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, suggestion
from qground.optimize.options import Options, shown

Choice = TypeVar("Choice")

# SciPy's names for what is here, and the keys that stand for its `maxiter`.
SYNONYMS = {"bounded": "brent", "cg": "polak-ribiere"}
ITERATIONS = ("iterations", "generations", "stages", "steps")


class Budget(Options):
    """The options that every minimiser takes."""

    max_evaluations: int | None = Field(None, ge=1, description="Stop after this many calls of f.")
    max_seconds: float | None = Field(None, gt=0, description="Stop after this much time.")


def choose(method: Any, known: Mapping[str, Choice], default: str = "") -> Choice:
    """Case does not matter, and None is the default, as in SciPy."""
    name = default if method is None else str(method).lower()
    name = SYNONYMS.get(name, name)
    if name not in known:
        raise InputError(f"method = {shown(method)}: unknown. {suggestion(str(method), known)}")
    return known[name]


def read_function(given: Any, name: str) -> Callable[..., Any]:
    if not callable(given):
        raise InputError(f"{name} = {shown(given)}: give a function of x that returns a number.")
    function: Callable[..., Any] = given
    return function


def read_options(given: Mapping[str, Any] | None, own: type[Options]) -> tuple[Budget, Options]:
    """The budget and the method's own options. SciPy's `maxfev` and `maxiter` become our keys."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"options = {shown(given)}: give a dict, such as {{'max_evaluations': 1000}}.")
    iterations = next((key for key in ITERATIONS if key in own.model_fields), "maxiter")
    ours = {"maxfev": "max_evaluations", "maxiter": iterations}
    keys = {ours.get(key, key): value for key, value in (given or {}).items()}
    known = [*Budget.model_fields, *own.model_fields]
    for key in keys:
        if key not in known:
            hint = (
                "Limit the work with 'max_evaluations'." if key == "maxiter" else suggestion(str(key), known)
            )
            raise InputError(f"options {key}: unknown key. {hint}")
    budget = {key: keys.pop(key) for key in Budget.model_fields if key in keys}
    return Budget.parse(budget, "options"), own.parse(keys, "options")


def read_tolerance(tol: Any) -> float:
    if tol is not None and not (isinstance(tol, int | float | np.floating) and 0 <= tol < math.inf):
        raise InputError(f"tol = {shown(tol)}: give a small positive number, or None for the default.")
    return float(tol or 0)


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed = {shown(seed)}: give a whole number from 0 up, or a Generator.") from None


def read_count(given: Any, name: str, least: int) -> int:
    if not (isinstance(given, int | np.integer) and given >= least):
        raise InputError(f"{name} = {shown(given)}: give a whole number from {least} up.")
    return int(given)


def read_numbers(given: Any, name: str) -> Array:
    try:
        numbers = np.array([] if np.iscomplexobj(given) else given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim != 1 or not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"{name} = {shown(given)}: give a flat list of finite numbers.")
    return numbers


def read_bounds(bounds: Any, size: int | None) -> tuple[Array, Array]:
    """Pairs in which None is no bound, or a scipy.optimize.Bounds, for `size` variables if that is known."""
    if bounds is None:
        return np.full(size or 0, -np.inf), np.full(size or 0, np.inf)
    try:
        if hasattr(bounds, "lb"):
            bounds = np.broadcast_to(np.c_[bounds.lb, bounds.ub], (size or bounds.lb.size, 2)).tolist()
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
        lows, highs = np.array(pairs, dtype=float).T
    except (TypeError, ValueError):
        raise InputError(
            f"bounds = {shown(bounds)}: give (low, high) for each variable, as in [(-1, 1), (0, None)]."
        ) from None
    if size not in (None, lows.size):
        raise InputError(
            f"bounds: there are {lows.size} for the {size} variables of x0. Give a pair for each."
        )
    for index, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        place = f"bounds[{index}] = ({shown(low)}, {shown(high)})"
        if low > high:
            raise InputError(
                f"{place}: the lower must come first. Did you mean ({shown(high)}, {shown(low)})?"
            )
        if math.isnan(high - low) or any(1e150 < abs(end) < math.inf for end in (low, high)):
            raise InputError(f"{place}: not a range. Give numbers within 1e150, or None for no bound.")
    return lows, highs


def read_start(x0: Any, bounds: Any) -> tuple[Array | None, Array, Array]:
    """The first point, moved within the bounds as in SciPy, and the bounds."""
    start = None if x0 is None else read_numbers(x0, "x0")
    low, high = read_bounds(bounds, None if start is None else start.size)
    if start is None and not (low.size and np.isfinite(high - low).all()):
        raise InputError("x0 = None: there is nowhere to start. Give x0, or finite bounds on every variable.")
    return None if start is None else start.clip(low, high), low, high


def read_value(value: Any) -> float:
    """What f returned. As in SciPy, it may be an array of one number."""
    try:
        return float(value if isinstance(value, float) else np.asarray(value).item())
    except (TypeError, ValueError):
        raise InputError(f"f returned {shown(value)}: it must return one real number.") from None
