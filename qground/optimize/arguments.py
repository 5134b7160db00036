"""Read and check the arguments of the public functions, which follow SciPy's conventions."""

import math
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any, TypeVar

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.optimize.errors import InputError, suggestion
from qground.optimize.objective import Objective
from qground.optimize.options import Options, shown

Choice = TypeVar("Choice")

SYNONYMS = {"bounded": "brent", "cg": "polak-ribiere"}  # SciPy's names for our methods
ITERATIONS = ("iterations", "generations", "stages", "steps")  # the keys that SciPy's `maxiter` may set
JACOBIANS = (None, False, True, "2-point", "3-point")
LARGEST_BOUND = 1e150  # its square does not overflow
BOUND_MARGIN = 1e-12  # how far `minimize_scalar` keeps from a bound; far below its default precision
FIRST_FRACTIONS = (0.5, 0.7)  # of the range; not symmetric, so that a symmetric f differs at the two
MIN_FIRST_STEP = 1e-8  # of |x|; about sqrt(eps), so that f changes by more than rounding


class Budget(Options):
    """The options that every minimiser takes."""

    max_evaluations: int | None = Field(None, ge=1, description="Stop after this many calls of f.")
    max_seconds: float | None = Field(None, gt=0, description="Stop after this much time.")


def choose(method: Any, known: Mapping[str, Choice], default: str = "") -> Choice:
    """Look up a method by name. As in SciPy, case does not matter and None means the default."""
    name = default if method is None else str(method).lower()
    name = SYNONYMS.get(name, name)
    if name not in known:
        raise InputError(f"method = {shown(method)}: unknown. {suggestion(str(method), known)}")
    return known[name]


def read_function(given: Any, name: str) -> Callable[..., Any]:
    if not callable(given):
        raise InputError(f"{name} = {shown(given)}: give a function of x that returns a number.")
    return given


def read_options(given: Mapping[str, Any] | None, own: type[Options]) -> tuple[Budget, Options]:
    """Split the options into the budget and the rest. SciPy's `maxfev` and `maxiter` become our keys."""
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


def read_seed(seed: Any) -> np.random.Generator:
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
    """Return the lower and upper bounds, from pairs or a scipy.optimize.Bounds. `size` may be unknown."""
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
        if math.isnan(high - low) or any(LARGEST_BOUND < abs(end) < math.inf for end in (low, high)):
            raise InputError(f"{place}: not a range. Give numbers within 1e150, or None for no bound.")
    return lows, highs


def read_start(x0: Any, bounds: Any) -> tuple[Array | None, Array, Array]:
    """Return the starting point, clipped to the bounds as in SciPy, and the lower and upper bounds."""
    start = None if x0 is None else read_numbers(x0, "x0")
    low, high = read_bounds(bounds, None if start is None else start.size)
    if start is None and not (low.size and np.isfinite(high - low).all()):
        raise InputError("x0 = None: there is nowhere to start. Give x0, or finite bounds on every variable.")
    return None if start is None else start.clip(low, high), low, high


def read_interval(bounds: Any) -> tuple[float, float]:
    """Return the bounds of one variable, moved slightly inwards because f is often singular on them."""
    if bounds is not None and np.shape(np.array(bounds, dtype=object)) != (2,):
        raise InputError(f"bounds = {shown(bounds)}: give one pair (low, high), as in (0, 2).")
    low, high = (end.item() for end in read_bounds(None if bounds is None else [bounds], 1))
    margin = BOUND_MARGIN * min(high - low, 1)
    return math.nextafter(low + margin, high), math.nextafter(high - margin, low)


def read_bracket(bracket: Any, low: float, high: float) -> list[float]:
    """Return the first points of a search in one variable: the user's, or else two within the bounds."""
    if bracket is None and high - low <= 2 * LARGEST_BOUND:
        return [low + fraction * (high - low) for fraction in FIRST_FRACTIONS]
    if bracket is None:  # start as near to 0 as leaves room for a unit step
        start = min(max(0.0, low + 1), high - 2)
        return [start, start + max(1, MIN_FIRST_STEP * abs(start)) * (-1 if start < 0 else 1)]
    points = read_numbers(bracket, "bracket").clip(low, high).tolist()
    if len(points) not in (2, 3) or len(set(points)) < len(points):
        raise InputError(f"bracket = {shown(bracket)}: give two or three different points within the bounds.")
    return points


def read_value(value: Any) -> float:
    """Convert what f returned to a float. As in SciPy, it may be an array of one number."""
    try:
        return float(value if isinstance(value, float) else np.asarray(value).item())
    except (TypeError, ValueError):
        raise InputError(f"f returned {shown(value)}: it must return one real number.") from None


class UserFunction:
    """Turns the user's f and jac into an Objective of the variables that their bounds do not fix."""

    def __init__(
        self, f: Callable[..., Any], args: Any, jac: Any, low: Array, high: Array, seconds: float | None
    ) -> None:
        if not (callable(jac) or (isinstance(jac, str | bool | None) and jac in JACOBIANS)):
            raise InputError(f"jac = {shown(jac)}: give a function, True, '2-point', '3-point' or None.")
        self.f, self.args, self.jac = read_function(f, "f"), args if isinstance(args, tuple) else (args,), jac
        self.low, self.high, self.free = low, high, low < high
        self.deadline = perf_counter() + (seconds or math.inf)
        self.calls = self.gradients = 0
        self.latest: dict[bytes, Any] = {}  # with jac=True, the gradients that came with the last batch

    def objective(self, counter: EvaluationCounter, resolution: float, centre: Array | None) -> Objective:
        def gradients(points: Array) -> Array:
            if self.jac is True and any(point.tobytes() not in self.latest for point in points):
                objective(points)
            return np.array([self._gradient(point) for point in points])

        jac = gradients if self.jac is True or callable(self.jac) else None
        low, high = self.low[self.free], self.high[self.free]
        objective = Objective(
            self._values, low, high, counter, resolution, centre, jac, self.jac == "2-point"
        )
        return objective

    def full_point(self, point: Array) -> Array:
        """Add the fixed variables to a point. The array is new, so f may keep or change it."""
        x = self.low.copy()
        x[self.free] = point
        return x

    def _values(self, points: Array) -> Array:
        values, self.latest = [], {}
        for point in points:
            if self.calls and perf_counter() > self.deadline:
                break
            self.calls += 1
            value = self.f(self.full_point(point), *self.args)
            if self.jac is True:
                if not (isinstance(value, tuple | list) and len(value) == 2):
                    raise InputError(f"f returned {shown(value)}: with jac=True, return (value, gradient).")
                value, self.latest[point.tobytes()] = value[0], np.array(value[1])
            values.append(read_value(value))
        return np.array(values)

    def _gradient(self, point: Array) -> Array:
        self.gradients += 1
        x = self.full_point(point)
        given = self.latest[point.tobytes()] if self.jac is True else self.jac(x, *self.args)
        try:
            slopes = np.asarray([] if given is None else given, dtype=float).ravel()
        except (TypeError, ValueError):
            slopes = np.empty(0)
        if slopes.size != self.free.size:
            raise InputError(
                f"jac gave {shown(given)}: give one slope for each of {self.free.size} variables."
            )
        return slopes[self.free]
