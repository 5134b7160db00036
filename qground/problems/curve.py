"""A potential that is known at some points, and interpolated between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from qground.optimize.arrays import Array, FunctionOfX

Interpolation = Literal["spline", "linear"]


@dataclass(frozen=True, eq=False)
class Curve:
    """A table's points in the input's units, with x rising. A periodic one ends with its first value."""

    x: Array
    values: Array
    interpolation: Interpolation
    periodic: bool
    file: str
    columns: tuple[str, ...]

    def __call__(self, x: Array) -> Array:
        """V(x)."""
        return self._chosen(x) + self._floor

    def ambiguity(self, x: Array) -> Array:
        """Another reasonable V less this one: a quintic spline in place of a cubic.

        Straight lines are chosen for steps, where a spline would ring. They, and points too few for
        a quintic, are compared with a cubic that never overshoots.
        """
        from scipy.interpolate import PchipInterpolator, make_interp_spline

        if self.interpolation == "linear" or len(self.x) <= 6:
            other = PchipInterpolator(self.x, self._heights, extrapolate=self._beyond)
        else:
            other = make_interp_spline(self.x, self._heights, 5, bc_type=self._ends)
        return other(x) - self._chosen(x)

    def knots(self, start: float, stop: float) -> Array:
        """The table's x, repeated with its period, that lie clear of these two ends and between them."""
        x, period, margin = self.x, self.x[-1] - self.x[0], 1e-9 * (stop - start)
        if self.periodic:
            turns = np.arange((start - x[0]) // period, (stop - x[0]) // period + 1)
            x = (x[:-1] + period * turns[:, None]).ravel()
        return x[(x > start + margin) & (x < stop - margin)]

    @cached_property
    def _floor(self) -> float:
        """Taken off before interpolating, so that a total energy's constant costs no digits."""
        return float(self.values.min())

    @property
    def _heights(self) -> Array:
        return self.values - self._floor

    @property
    def _ends(self) -> str:
        return "periodic" if self.periodic else "not-a-knot"

    @property
    def _beyond(self) -> str | bool:
        return "periodic" if self.periodic else True

    @cached_property
    def _chosen(self) -> FunctionOfX:
        from scipy.interpolate import CubicSpline, PPoly

        x, heights = self.x, self._heights
        if self.interpolation == "linear":
            return PPoly(np.array([np.diff(heights) / np.diff(x), heights[:-1]]), x, self._beyond)
        return CubicSpline(x, heights, bc_type=self._ends)
