"""The function to be minimised, with its bounds, its gradient and a count of its evaluations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, EvaluationCounter

EPSILON = float(np.finfo(float).eps)
ROUNDING = 4 * EPSILON  # a relative difference this small may be no more than rounding error
UNBOUNDED_REACH = 3  # in units of max(|x0|, 1); a wider region covers more wells, but more thinly
MIN_SCALE = 1e-6  # of the region, so that steps near x = 0 are not negligible in a very wide box


@dataclass(frozen=True, eq=False)
class Objective:
    """A function f on the box `low` <= x <= `high`. Call it with a batch of points.

    Parameters
    ----------
    function : callable
        Maps points (batch, variable) to values (batch).
    low, high : ndarray
        The bounds. They may be infinite, so take sizes from `region` and `span`, which are finite.
    counter : EvaluationCounter
        Counts the evaluations, limits them, and keeps the best point.
    resolution : float
        The smallest decrease of f that matters. At zero a minimiser uses only its own stopping rule.
    centre : ndarray, optional
        The centre of `region` where a bound is missing. The default is the origin.
    jac : callable, optional
        Maps points to gradients, both (batch, variable).
    forward : bool
        Without `jac`, use forward differences instead of central ones.

    Examples
    --------
    >>> f = Objective(lambda x: (x**2).sum(axis=1), -np.ones(2), np.ones(2), EvaluationCounter())
    >>> f(np.array([[1.0, 1.0], [0.5, 0.0]])), f.counter.point
    (array([2.  , 0.25]), array([0.5, 0. ]))
    """

    function: Callable[[Array], Array]
    low: Array
    high: Array
    counter: EvaluationCounter
    resolution: float = 0.0
    centre: Array | None = None
    jac: Callable[[Array], Array] | None = None
    forward: bool = False

    def __call__(self, points: Array) -> Array:
        """Return the value at each point, with +inf for any that is not finite.

        If the budget ends within the batch, the points up to there are evaluated and BudgetSpent is
        raised. The same happens if `function` returns fewer values because its time has run out.
        """
        self.counter.require(1)
        values = self.function(points[: int(min(len(points), self.counter.remaining))])
        values = np.where(np.isfinite(values), values, np.inf)
        if values.size:
            best = values.argmin()
            self.counter.record(values.size, values[best], points[best])
        if values.size < len(points):
            raise BudgetSpent
        return values

    def at(self, point: Array) -> float:
        return float(self(point[None])[0])

    @cached_property
    def region(self) -> tuple[Array, Array]:
        """The finite box that random points come from: the bounds, with missing ones put near `centre`."""
        centre = self.clip(np.zeros(self.low.size) if self.centre is None else self.centre)
        reach = UNBOUNDED_REACH * np.maximum(np.abs(centre), 1)
        return (
            np.where(np.isfinite(self.low), self.low, centre - reach),
            np.where(np.isfinite(self.high), self.high, centre + reach),
        )

    @cached_property
    def span(self) -> Array:
        return self.region[1] - self.region[0]

    def scale(self, points: Array) -> Array:
        """Return each variable's unit for local steps: |x|, but at least 1 and at most its range."""
        size = np.maximum(np.abs(points), np.maximum(MIN_SCALE * self.span, 1))
        return np.minimum(size, self.high - self.low)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Return random points, uniform in the region."""
        return rng.uniform(*self.region, (count, self.low.size))

    def clip(self, points: Array) -> Array:
        return np.minimum(np.maximum(points, self.low), self.high)

    def reflect(self, points: Array) -> Array:
        """Mirror points back into the box. Unlike clipping, this keeps a symmetric proposal symmetric."""
        return mirrored(points, self.low, self.high)

    def gradient(self, points: Array, values: Array | None = None) -> Array:
        """Return the gradient (batch, variable) at each point, with 0 for a component that is not finite.

        Without `jac`, it uses finite differences within the bounds, and counts their evaluations.
        Given the points' `values`, a difference is one-sided where f is not finite on the other side.
        """
        slopes = self.jac(points) if self.jac else self._differences(points, values)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _differences(self, points: Array, values: Array | None) -> Array:
        """(f(x + h) - f(x - h)) / 2h with h = eps^(1/3), or (f(x + h) - f(x)) / h with h = eps^(1/2)."""
        step = EPSILON ** (1 / 2 if self.forward else 1 / 3) * self.scale(points)
        step = np.maximum(step, ROUNDING * np.abs(points))

        def probe(places: Array) -> tuple[Array, Array]:
            """Move each variable in turn to its entry of `places`. Return the coordinates used, and f."""
            moved = np.where(np.eye(points.shape[1], dtype=bool), places[:, None], points[:, None])
            found = self(moved.reshape(-1, points.shape[1])).reshape(points.shape)
            if values is None:
                return places, found
            return np.where(found < np.inf, places, points), np.where(found < np.inf, found, values[:, None])

        if self.forward:
            left, before = points, (self(points) if values is None else values)[:, None]
            right, after = probe(np.where(points + step <= self.high, points + step, points - step))
        else:
            (left, before), (right, after) = probe(self.clip(points - step)), probe(self.clip(points + step))
        with np.errstate(all="ignore"):
            return (after - before) / (right - left)


def mirrored(points: Array, low: Array, high: Array) -> Array:
    """Reflect each point at the walls of the box, as often as it takes to bring it inside."""
    below, above = points < low, points > high
    if not (below | above).any():
        return points
    with np.errstate(invalid="ignore", over="ignore"):  # on the side of a missing bound
        depth = np.where(below, low - points, points - high) % (2 * (high - low))
        depth = np.fmin(depth, 2 * (high - low) - depth)
        return np.where(below, low + depth, np.where(above, high - depth, points)).clip(low, high)
