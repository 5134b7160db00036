"""Methods that choose a direction, and go to the minimum along it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.local.loop import NEAR, Trail
from qground.optimize.local.search import LineSearching


def steepest(gradient: Array, previous: Array) -> float:
    """beta = 0."""
    return 0.0


def fletcher_reeves(gradient: Array, previous: Array) -> float:
    """beta = |g|^2 / |g_prev|^2."""
    return float(gradient @ gradient / (previous @ previous))


def polak_ribiere(gradient: Array, previous: Array) -> float:
    """beta = g.(g - g_prev) / |g_prev|^2, clipped at zero so that a poor direction restarts."""
    return max(0.0, float(gradient @ (gradient - previous) / (previous @ previous)))


@dataclass(frozen=True, eq=False)
class Conjugate(LineSearching):
    """d = -g + beta d_prev. It restarts from -g after 3n lines, after one with no gain, and at a bound."""

    _: KW_ONLY
    beta: Callable[[Array, Array], float]

    def advance(self, trail: Trail) -> tuple[Array, float]:
        point, value = trail.points[-1], trail.values[-1]
        gradient = self.slopes(point, value)
        gradient[self.blocked(point, -gradient)] = 0
        stuck = trail.iterations > 0 and self.settled(trail.points[-2:], trail.values[-2:])
        if stuck:  # a region where f is not finite blocks a variable as a bound does
            gradient[self.around(point, -NEAR * np.sign(gradient)) == np.inf] = 0
        direction = -gradient
        if trail.iterations % (3 * point.size) and not stuck:
            previous, heading = trail.memory
            size = np.abs(previous).max()  # divided out, so that squares stay in range in any units
            turned = direction + self.beta(gradient / size, previous / size) * heading
            if (turned / size) @ gradient < 0 and not self.blocked(point, turned).any():
                direction = turned
        trail.memory = np.array([gradient, direction])
        return self.line_minimum(point, value, direction, self.stride(trail))


class Newton(LineSearching):
    """d = -|H|^-1 g, where |H| is the Hessian with its eigenvalues made positive, so d leads downhill."""

    def advance(self, trail: Trail) -> tuple[Array, float]:
        point, value = trail.points[-1], trail.values[-1]
        gradient = self.slopes(point, value)
        free = ~self.blocked(point, -gradient)
        hessian = self.hessian(point, gradient)[np.ix_(free, free)]
        if not hessian.any():
            return self.line_minimum(point, value, -gradient, self.stride(trail))
        # With a unit diagonal, the eigenvalues do not depend on the variables' units.
        sizes = np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-14 * np.abs(hessian).max()))
        curvatures, axes = np.linalg.eigh(hessian / sizes / sizes[:, None])
        slopes = gradient[free] / sizes @ axes
        direction = np.zeros(point.size)
        direction[free] = -axes @ (slopes / np.maximum(np.abs(curvatures), 1e-10)) / sizes
        farthest = (self.objective.scale(point) / self.unit).max()
        return self.line_minimum(point, value, direction, float(min(np.abs(direction).max(), farthest)))

    def hessian(self, point: Array, gradient: Array) -> Array:
        """In the metric, from forward differences of the gradient."""
        steps = 1e-4 * self.objective.scale(point) + 1e-15 * np.abs(point)
        steps = np.where(point + steps <= self.objective.high, steps, -steps)
        rows = self.objective.gradient(self.objective.clip(point + np.diag(steps))) * self.unit - gradient
        rows *= (self.unit / steps)[:, None]
        return (rows + rows.T) / 2


class Coordinate(LineSearching):
    """An iteration minimises over each variable in turn."""

    def advance(self, trail: Trail) -> tuple[Array, float]:
        point, value = trail.points[-1], trail.values[-1]
        for axis in np.eye(point.size):
            point, value = self.line_minimum(point, value, axis, self.stride(trail), backwards=True)
        return point, value
