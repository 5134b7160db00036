"""Minimisation in one variable: bracket a minimum, then narrow the bracket."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from qground.optimize.driver import State
from qground.optimize.objective import ROUNDING

Bracket: TypeAlias = tuple[float, float, float]  # a < b < c, with f(b) below f(a) and f(c)

GOLDEN = (1 + math.sqrt(5)) / 2
MAX_EXPANSIONS = 60  # by then the step has grown by GOLDEN^120 = 1e25
SCIPY_SAFETY = 4  # SciPy's final bracket is about this many times its `tol`, for t up to 2
SLOW_AFTER = 2  # parabolic steps must halve the bracket within this many iterations, as in Brent's method
# Bisection divides its interval by these to get a finite-difference step: local, but above rounding.
FIRST_DIFFERENCE, LATER_DIFFERENCE = 1000, 100
MIN_INTERVAL_ULPS = 16  # differences in a narrower interval are only rounding
MIN_NARROWING, MAX_NARROWING = 1e-9, 0.1  # of one search: well above rounding, but still a clear gain
MAX_SEARCHES = 3  # together they narrow a bracket by up to 1e-27


@dataclass(eq=False)
class Line:
    """f(t) for `low` <= t <= `high`. Values are cached, so that no point is evaluated twice."""

    function: Callable[[float], float]
    low: float
    high: float
    derivative: Callable[[float], float] | None = None
    values: dict[float, float] = field(default_factory=dict)

    def __call__(self, t: float) -> float:
        if t not in self.values:
            self.values[t] = self.function(t)
        return self.values[t]

    @property
    def best(self) -> float:
        return min(self.values, key=self.values.__getitem__)

    def slope(self, t: float, step: float) -> float:
        return self.derivative(t) if self.derivative else (self(t + step) - self(t - step)) / (2 * step)


def find_bracket(line: Line, step: float, min_distance: float) -> Bracket | None:
    """Take growing steps outwards from the known points, until f rises on both sides of the best one.

    Return None if f never rises by more than rounding, or if the minimum is within `min_distance` of
    an end of the line.
    """
    for _ in range(MAX_EXPANSIONS):
        best, first, last = line.best, min(line.values), max(line.values)
        higher = [t for t, value in line.values.items() if value - line(best) > ROUNDING * abs(line(best))]
        left = max((t for t in higher if t < best), default=None)
        right = min((t for t in higher if t > best), default=None)
        if left is not None and right is not None:
            return left, best, right
        if right is None and last < line.high:
            line(min(last + step, line.high))
        elif left is None and first > line.low:
            line(max(first - step, line.low))
        else:  # the best point is at an end, but the minimum may be just inside it
            inner = next((t for t in (left, right) if t is not None), best)
            nearer = best + (inner - best) / GOLDEN**4
            if abs(inner - best) <= min_distance or nearer in line.values:
                break
            line(nearer)
        step *= GOLDEN**2
    return None


def by_scipy(method: str, line: Line, bracket: Bracket, precision: float) -> None:
    """Narrow the bracket with SciPy, mapped to [1, 2] because its tolerances depend on the size of t."""
    from scipy.optimize import minimize_scalar  # slow to import, and most runs do not need it

    a, _, c = bracket
    known = {1 + (t - a) / (c - a): t for t in bracket}
    if len(known) == 3:
        with np.errstate(invalid="ignore", over="ignore"):  # a parabola through inf is refused anyway
            minimize_scalar(
                lambda u: line(known.get(u, a + (float(u) - 1) * (c - a))),
                bracket=tuple(known),
                method=method,
                tol=precision / SCIPY_SAFETY,
            )


def parabolic(line: Line, bracket: Bracket, precision: float) -> None:
    """Successive parabolic interpolation. Where it converges slowly, bisect the bracket's longer side."""
    a, b, c = bracket
    min_step, widths = precision * (c - a) / 3, [math.inf] * SLOW_AFTER
    while c - a > 3 * max(min_step, math.ulp(b)):  # a step to each side of b no longer fits
        falling, rising = (line(b) - line(a)) / (b - a), (line(c) - line(b)) / (c - b)
        with np.errstate(invalid="ignore"):  # a parabola through inf has no vertex
            t = (a + b) / 2 - falling / (rising - falling) * (c - a) / 2 if rising > falling else b
        longer = a - b if b - a > c - b else c - b
        if abs(t - b) < min_step:
            t = b + math.copysign(max(min_step, math.ulp(b)), longer)
        if not a < t < c or c - a > widths[-SLOW_AFTER] / 2:
            t = b + longer / 2
        widths.append(c - a)
        if line(t) < line(b):
            a, b, c = (a, t, b) if t < b else (b, t, c)
        else:
            a, c = (t, c) if t < b else (a, t)


def bisection(line: Line, bracket: Bracket, precision: float) -> None:
    """Bisect the interval in which f' changes sign. At `best`, f always falls in the direction of `other`."""
    a, best, c = bracket
    other = a if line.slope(best, min(best - a, c - best) / FIRST_DIFFERENCE) > 0 else c
    while abs(other - best) > max(precision * (c - a), MIN_INTERVAL_ULPS * math.ulp(best)):
        middle = (best + other) / 2
        if line(middle) > line(best):  # past a minimum, whatever the slope is there
            other = middle
        elif (line.slope(middle, abs(other - best) / LATER_DIFFERENCE) > 0) == (other > best):
            best, other = middle, best
        else:
            best = middle


# Each narrows a bracket to the fraction `precision` of its width. The answer is `Line.best`.
SEARCHES: dict[str, Callable[[Line, Bracket, float], None]] = {
    "golden": partial(by_scipy, "golden"),
    "parabolic": parabolic,
    "brent": partial(by_scipy, "brent"),
    "bisection": bisection,
}


@dataclass(frozen=True)
class ScalarSearch:
    """The method of `minimize_scalar`. It brackets and narrows again if a bracket was very wide."""

    line: Line
    search: Callable[[Line, Bracket, float], None]
    first_points: list[float]
    precision: float

    def start(self, rng: np.random.Generator) -> State:
        for t in self.first_points:
            self.line(t)
        return State(rng=rng)

    def step(self, state: State) -> State:
        line, width, reached = self.line, max(self.first_points) - min(self.first_points), math.inf
        for _ in range(MAX_SEARCHES):
            goal = self.precision * min(width, max(abs(line.best), 1))
            if reached < 2 * goal or not (bracket := find_bracket(line, width, goal)):
                break
            fraction = min(max(goal / (bracket[2] - bracket[0]), MIN_NARROWING), MAX_NARROWING)
            self.search(line, bracket, fraction)
            reached = fraction * (bracket[2] - bracket[0])
        at_an_end = min(line.best - line.low, line.high - line.best) <= width
        state.done, state.converged = True, reached < math.inf or at_an_end
        return state
