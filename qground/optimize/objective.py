"""The function to be minimised, as every minimiser sees it: batched, bounded and counted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, EvaluationCounter

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Objective:
    """f on the box `low` <= x <= `high`. `function` maps points (batch, variable) to values (batch).

    Bounds may be infinite: take sizes from `region` and `span`, which never are. `resolution` is the
    smallest gain in f that is worth working for. At zero a minimiser goes by its own stopping rule alone.
    """

    function: Callable[[Array], Array]
    low: Array
    high: Array
    counter: EvaluationCounter
    resolution: float = 0.0
    centre: Array | None = None  # of the region, where a bound is missing
    jac: Callable[[Array], Array] | None = None  # points to gradients, both (batch, variable)
    forward: bool = False  # without `jac`: forward differences rather than central ones

    def __call__(self, points: Array) -> Array:
        """The value at each point, with +inf for any that is not finite.

        A batch that the budget cannot cover is evaluated as far as it can, and ends the run. So does
        one that `function` cuts short for lack of time.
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
        """The box to draw from: the bounds, or for a missing one 3 max(|x|, 1) from the centre x."""
        centre = self.clip(np.zeros(self.low.size) if self.centre is None else self.centre)
        reach = 3 * np.maximum(np.abs(centre), 1)
        return (
            np.where(np.isfinite(self.low), self.low, centre - reach),
            np.where(np.isfinite(self.high), self.high, centre + reach),
        )

    @cached_property
    def span(self) -> Array:
        return self.region[1] - self.region[0]

    def scale(self, points: Array) -> Array:
        """Each variable's unit for local steps: its size, but at least 1, and never more than its range."""
        size = np.maximum(np.abs(points), np.maximum(1e-6 * self.span, 1))
        return np.minimum(size, self.high - self.low)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Points spread evenly over the region."""
        return rng.uniform(*self.region, (count, self.low.size))

    def clip(self, points: Array) -> Array:
        return np.minimum(np.maximum(points, self.low), self.high)

    def reflect(self, points: Array) -> Array:
        """Mirror points back into the box. Unlike clipping, this keeps a symmetric proposal symmetric."""
        return mirrored(points, self.low, self.high)

    def gradient(self, points: Array, values: Array | None = None) -> Array:
        """The gradient (batch, variable) at each point, with 0 for a slope that is not finite.

        It is `jac`'s, or else differences within the bounds, each of which counts as an evaluation.
        Given the points' `values`, a difference is one-sided where f is not finite on the other side.
        """
        slopes = self.jac(points) if self.jac else self._differences(points, values)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _differences(self, points: Array, values: Array | None) -> Array:
        """(f(x + h) - f(x - h)) / 2h with h = eps^(1/3), or (f(x + h) - f(x)) / h with h = eps^(1/2)."""
        step = EPSILON ** (1 / 2 if self.forward else 1 / 3) * self.scale(points)
        step = np.maximum(step, 4 * EPSILON * np.abs(points))

        def probe(places: Array) -> tuple[Array, Array]:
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
    """Each point's image within a box whose walls are mirrors."""
    below, above = points < low, points > high
    if not (below | above).any():
        return points
    with np.errstate(invalid="ignore", over="ignore"):  # on the side of a missing bound
        depth = np.where(below, low - points, points - high) % (2 * (high - low))
        depth = np.fmin(depth, 2 * (high - low) - depth)
        return np.where(below, low + depth, np.where(above, high - depth, points)).clip(low, high)
