"""`minimize_scalar`: a minimum in one variable, with SciPy's conventions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from qground.optimize.arguments import (
    choose,
    read_bounds,
    read_function,
    read_numbers,
    read_options,
    read_tolerance,
)
from qground.optimize.driver import EvaluationCounter, Run, State, drive
from qground.optimize.errors import InputError
from qground.optimize.interface import UserFunction
from qground.optimize.line import SEARCHES, Bracket, Line, enclose
from qground.optimize.objective import EPSILON
from qground.optimize.options import Options, shown
from qground.optimize.result import summarise


def minimize_scalar(
    f: Callable[..., Any],
    bracket: Any = None,
    bounds: Any = None,
    args: Any = (),
    method: str | None = "brent",
    tol: float | None = None,
    options: Mapping[str, Any] | None = None,
    jac: Callable[..., Any] | None = None,
) -> OptimizeResult:
    """A local minimum of f(x, *args), by `golden`, `parabolic`, `brent` or `bisection`.

    `bracket` is two places to search downhill from, or three of which the middle is lowest. f is never
    called on or beyond the `bounds` (low, high). `tol` is the relative precision of x, by default
    sqrt(eps): closer to a minimum than that, f changes by less than its rounding. `bisection` uses the
    derivative `jac` if there is one. `options` holds `max_evaluations` and `max_seconds`.
    """
    search, (budget, _) = choose(method, SEARCHES, "brent"), read_options(options, Options)
    f, jac = read_function(f, "f"), None if jac is None else read_function(jac, "jac")
    low, high = _read_interval(bounds)
    places = _first_places(bracket, low, high)
    run = Run(EvaluationCounter(budget.max_evaluations or math.inf))
    whole_line = np.array([-np.inf]), np.array([np.inf])
    user = UserFunction(lambda x, *args: f(x.item(), *args), args, None, *whole_line, budget.max_seconds)
    objective = user.objective(run.counter, 0.0, None)
    line = Line(lambda t: objective.at(np.array([t])), low, high, jac and (lambda t: jac(t, *user.args)))
    drive(
        OneVariable(line, search, places, read_tolerance(tol) or EPSILON**0.5), run, np.random.default_rng(0)
    )
    return summarise(run, line.best)


@dataclass(frozen=True)
class OneVariable:
    """Enclose a minimum and close in on it, and again if the bracket was too vast for one search."""

    line: Line
    search: Callable[[Line, Bracket, float], None]
    places: list[float]
    precision: float

    def start(self, rng: np.random.Generator) -> State:
        for place in self.places:
            self.line(place)
        return State(rng=rng)

    def step(self, state: State) -> State:
        line, width, reached = self.line, max(self.places) - min(self.places), math.inf
        for _ in range(3):
            goal = self.precision * min(width, max(abs(line.best), 1))
            if reached < 2 * goal or not (bracket := enclose(line, width, goal)):
                break
            fraction = min(max(goal / (bracket[2] - bracket[0]), 1e-9), 0.1)
            self.search(line, bracket, fraction)
            reached = fraction * (bracket[2] - bracket[0])
        at_an_end = min(line.best - line.low, line.high - line.best) <= width
        state.done, state.converged = True, reached < math.inf or at_an_end
        return state


def _read_interval(bounds: Any) -> tuple[float, float]:
    """The bounds, drawn in a little, as f is often singular on them."""
    if bounds is not None and np.shape(np.array(bounds, dtype=object)) != (2,):
        raise InputError(f"bounds = {shown(bounds)}: give one pair (low, high), as in (0, 2).")
    low, high = (end.item() for end in read_bounds(None if bounds is None else [bounds], 1))
    margin = 1e-12 * min(high - low, 1)
    return math.nextafter(low + margin, high), math.nextafter(high - margin, low)


def _first_places(bracket: Any, low: float, high: float) -> list[float]:
    if bracket is None and high - low < 1e300:
        return [low + share * (high - low) for share in (0.5, 0.7)]
    if bracket is None:
        start = min(max(0.0, low + 1), high - 2)
        return [start, start + max(1, 1e-8 * abs(start)) * (-1 if start < 0 else 1)]
    places = read_numbers(bracket, "bracket").clip(low, high).tolist()
    if len(places) not in (2, 3) or len(set(places)) < len(places):
        raise InputError(f"bracket = {shown(bracket)}: give two or three different places within the bounds.")
    return places
