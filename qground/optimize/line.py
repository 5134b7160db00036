"""Minima in one variable: enclose one, then close in on it. Local methods search their lines with these."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pkgutil import resolve_name
from typing import TypeAlias

import numpy as np

from qground.optimize.objective import EPSILON

GOLDEN = (1 + math.sqrt(5)) / 2
Bracket: TypeAlias = tuple[float, float, float]  # a < b < c, with f(b) below f(a) and f(c)


@dataclass(eq=False)
class Line:
    """f(t) for `low` <= t <= `high`. It remembers its values, so that no place is paid for twice."""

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


def enclose(line: Line, step: float, floor: float) -> Bracket | None:
    """Step out from the known places, ever further, until f rises by more than rounding on both sides.

    There is no bracket if f never rises, or if the minimum is within `floor` of an end of the line.
    """
    for _ in range(60):
        best, first, last = line.best, min(line.values), max(line.values)
        higher = [t for t, value in line.values.items() if value - line(best) > 4 * EPSILON * abs(line(best))]
        left = max((t for t in higher if t < best), default=None)
        right = min((t for t in higher if t > best), default=None)
        if left is not None and right is not None:
            return left, best, right
        if right is None and last < line.high:
            line(min(last + step, line.high))
        elif left is None and first > line.low:
            line(max(first - step, line.low))
        else:  # the best is at an end, but there may be a dip beside it
            inner = next((t for t in (left, right) if t is not None), best)
            nearer = best + (inner - best) / GOLDEN**4
            if abs(inner - best) <= floor or nearer in line.values:
                break
            line(nearer)
        step *= GOLDEN**2
    return None


def by_scipy(method: str, line: Line, bracket: Bracket, precision: float) -> None:
    """SciPy's tolerances are partly absolute and partly relative to t, so it gets the bracket as [1, 2]."""
    a, _, c = bracket
    known = {1 + (t - a) / (c - a): t for t in bracket}
    if len(known) == 3:
        with np.errstate(invalid="ignore", over="ignore"):  # a parabola through inf is refused anyway
            resolve_name("scipy.optimize:minimize_scalar")(
                lambda u: line(known.get(u, a + (float(u) - 1) * (c - a))),
                bracket=tuple(known),
                method=method,
                tol=precision / 4,
            )


def parabolic(line: Line, bracket: Bracket, precision: float) -> None:
    """Go to the vertex of the parabola through the bracket. If that is slow, halve the longer side."""
    a, b, c = bracket
    near, widths = precision * (c - a) / 3, [math.inf, math.inf]
    while c - a > 3 * max(near, math.ulp(b)):
        falling, rising = (line(b) - line(a)) / (b - a), (line(c) - line(b)) / (c - b)
        with np.errstate(invalid="ignore"):  # a parabola through inf has no vertex
            t = (a + b) / 2 - falling / (rising - falling) * (c - a) / 2 if rising > falling else b
        longer = a - b if b - a > c - b else c - b
        if abs(t - b) < near:
            t = b + math.copysign(max(near, math.ulp(b)), longer)
        if not a < t < c or c - a > widths[-2] / 2:
            t = b + longer / 2
        widths.append(c - a)
        if line(t) < line(b):
            a, b, c = (a, t, b) if t < b else (b, t, c)
        else:
            a, c = (t, c) if t < b else (a, t)


def bisection(line: Line, bracket: Bracket, precision: float) -> None:
    """Halve the interval in which f' changes sign. f falls from `best` towards `other` throughout."""
    a, best, c = bracket
    other = a if line.slope(best, min(best - a, c - best) / 1000) > 0 else c
    while abs(other - best) > max(precision * (c - a), 16 * math.ulp(best)):
        middle = (best + other) / 2
        if line(middle) > line(best):  # past a minimum, whatever the slope is there
            other = middle
        elif (line.slope(middle, abs(other - best) / 100) > 0) == (other > best):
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
