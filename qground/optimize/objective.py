"""The function to be minimised, as every minimiser sees it: batched, bounded and counted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qground.arrays import Array
from qground.optimize.driver import BudgetSpent, Tally


@dataclass(frozen=True, eq=False)
class Objective:
    """f on the box `low` <= x <= `high`. `function` maps points (batch, variable) to values (batch).

    `resolution` is the smallest gain in f that is worth working for. At zero a minimiser goes by
    its own stopping rule alone.
    """

    function: Callable[[Array], Array]
    low: Array
    high: Array
    tally: Tally
    resolution: float = 0.0

    def __call__(self, points: Array) -> Array:
        """The value at each point, with +inf for any that is not finite.

        A batch that the budget cannot cover is evaluated as far as it can, and ends the run.
        """
        self.tally.require(1)
        allowed = points[: int(min(len(points), self.tally.remaining))]
        values = self.function(allowed)
        values = np.where(np.isfinite(values), values, np.inf)
        best = values.argmin()
        self.tally.record(len(allowed), values[best], allowed[best])
        if len(allowed) < len(points):
            raise BudgetSpent
        return values

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Points spread evenly over the box."""
        return rng.uniform(self.low, self.high, (count, self.low.size))

    def reflect(self, points: Array) -> Array:
        """Mirror points back into the box. Unlike clipping, this keeps a symmetric proposal symmetric."""
        outside = (points < self.low) | (points > self.high)
        if not outside.any():
            return points
        span = self.high - self.low
        mirrored = self.high - np.abs((points - self.low) % (2 * span) - span)
        return np.where(outside, np.maximum(mirrored, self.low), points)
