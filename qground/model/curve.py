"""A potential that is known at some points, and interpolated between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from qground.arrays import Array, FunctionOfX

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
        """Another reasonable V less this one: a cubic spline for straight lines, a quintic for a cubic."""
        return self._spline(3 if self.interpolation == "linear" else 5)(x) - self._chosen(x)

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

    @cached_property
    def _chosen(self) -> FunctionOfX:
        return self._spline(1 if self.interpolation == "linear" else 3)

    def _spline(self, degree: int) -> FunctionOfX:
        """Not-a-knot or periodic. Too few points for a quintic get a cubic that never overshoots."""
        from scipy.interpolate import CubicSpline, PchipInterpolator, PPoly, make_interp_spline

        x, heights = self.x, self.values - self._floor
        ends, beyond = ("periodic", "periodic") if self.periodic else ("not-a-knot", True)
        if degree == 1:
            return PPoly(np.array([np.diff(heights) / np.diff(x), heights[:-1]]), x, beyond)
        if degree == 3:
            return CubicSpline(x, heights, bc_type=ends)
        if len(x) <= degree + 1:
            return PchipInterpolator(x, heights, extrapolate=beyond)
        return make_interp_spline(x, heights, degree, bc_type=ends)
