"""Methods that choose a direction, and then search along it for the minimum."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field, create_model

from qground.optimize.arrays import Array
from qground.optimize.line import SEARCHES, Line, find_bracket
from qground.optimize.local.loop import EDGE_DISTANCE, FIRST_STEP, Local, LocalOptions, LocalState
from qground.optimize.objective import EPSILON, ROUNDING

LINE_PRECISION = 1e-5  # of the bracket; the fraction of the decrease that is missed is about its square
RESTART_CYCLES = 3  # cycles of n lines between restarts; conjugacy is lost if f is not quadratic
HESSIAN_STEP = 1e-4  # of the scale; about eps^(1/4), the best step for a second difference
MIN_HESSIAN_STEP = 1e-15  # of |x|, so that x + step differs from x
MIN_DIAGONAL = 1e-14  # of the Hessian's largest entry; a smaller one is rounding error
MIN_CURVATURE = 1e-10  # keeps Newton's step finite along a flat direction


class SearchOptions(LocalOptions):
    """The keys of a method that minimises along lines."""

    line_search: Literal["golden", "parabolic", "brent", "bisection"] = Field(
        "brent", description="How the minimum along each line is found."
    )


def options_fixed_to(name: str) -> type[SearchOptions]:
    """Return SearchOptions in which `line_search` can only be `name`."""
    field = Field(name, description=SearchOptions.model_fields["line_search"].description)
    only: Any = Literal[name]
    return create_model("SearchOptions", __base__=SearchOptions, line_search=(only, field))


class LineSearchMethod(Local):
    """A local method whose iterations are minimisations along lines."""

    def step_guess(self, state: LocalState) -> float:
        """Guess the length of the next move, in scaled variables, from that of the last two."""
        return float(np.abs((state.points[-1] - state.points[-3:][0]) / self.unit).max()) or FIRST_STEP

    def line_minimum(
        self, point: Array, value: float, direction: Array, step: float, backwards: bool = False
    ) -> tuple[Array, float]:
        """Minimise f(x + t d) up to the first bound, for t >= 0 or, if `backwards`, for any t."""
        objective = self.objective
        direction = direction if backwards else np.where(self.blocked(point, direction), 0.0, direction)
        if not direction.any():
            return point, value
        direction = direction / np.abs(direction).max() * self.unit
        moving = direction != 0
        with np.errstate(over="ignore"):
            reach = (np.array([objective.low, objective.high]) - point)[:, moving] / direction[moving]
            min_step = EPSILON * (objective.scale(point)[moving] / np.abs(direction[moving])).min()

        def point_at(t: float) -> Array:
            return objective.clip(point + t * direction)

        def derivative(t: float) -> float:
            return float(objective.gradient(point_at(t)[None])[0] @ direction)

        # The line ends just past the bound, so that clipping puts a point exactly on it.
        low = float(reach.min(axis=0).max()) * (1 + ROUNDING) if backwards else 0.0
        high = float(reach.max(axis=0).min()) * (1 + ROUNDING)
        slope = derivative if objective.jac else None
        line = Line(lambda t: objective.at(point_at(t)), low, high, slope, {0.0: value})
        if bracket := find_bracket(line, max(step, float(min_step)), min_step):
            SEARCHES[self.options.line_search](line, bracket, LINE_PRECISION)
        return point_at(line.best), line(line.best)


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
class ConjugateGradients(LineSearchMethod):
    """d = -g + beta d_prev. It restarts from -g periodically, when f stops falling, and at a bound."""

    _: KW_ONLY
    beta: Callable[[Array, Array], float]

    def advance(self, state: LocalState) -> tuple[Array, float]:
        point, value = state.points[-1], state.values[-1]
        gradient = self.scaled_gradient(point, value)
        gradient[self.blocked(point, -gradient)] = 0
        stuck = state.iterations > 0 and self.have_converged(state.points[-2:], state.values[-2:])
        if stuck:  # a region where f is not finite blocks a variable as a bound does
            gradient[self.neighbours(point, -EDGE_DISTANCE * np.sign(gradient)) == np.inf] = 0
        direction = -gradient
        if state.iterations % (RESTART_CYCLES * point.size) and not stuck:
            previous, previous_direction = state.memory
            size = np.abs(previous).max()  # divided out, so that squares stay in range in any units
            conjugate = direction + self.beta(gradient / size, previous / size) * previous_direction
            if (conjugate / size) @ gradient < 0 and not self.blocked(point, conjugate).any():
                direction = conjugate
        state.memory = np.array([gradient, direction])
        return self.line_minimum(point, value, direction, self.step_guess(state))


class Newton(LineSearchMethod):
    """d = -|H|^-1 g, where |H| is the Hessian with its eigenvalues made positive, so d leads downhill."""

    def advance(self, state: LocalState) -> tuple[Array, float]:
        point, value = state.points[-1], state.values[-1]
        gradient = self.scaled_gradient(point, value)
        free = ~self.blocked(point, -gradient)
        hessian = self.hessian(point, gradient)[np.ix_(free, free)]
        if not hessian.any():
            return self.line_minimum(point, value, -gradient, self.step_guess(state))
        # With a unit diagonal, the eigenvalues do not depend on the variables' units.
        sizes = np.sqrt(np.maximum(np.abs(hessian.diagonal()), MIN_DIAGONAL * np.abs(hessian).max()))
        curvatures, axes = np.linalg.eigh(hessian / sizes / sizes[:, None])
        slopes = gradient[free] / sizes @ axes
        direction = np.zeros(point.size)
        direction[free] = -axes @ (slopes / np.maximum(np.abs(curvatures), MIN_CURVATURE)) / sizes
        farthest = (self.objective.scale(point) / self.unit).max()
        return self.line_minimum(point, value, direction, float(min(np.abs(direction).max(), farthest)))

    def hessian(self, point: Array, gradient: Array) -> Array:
        """Return the Hessian in scaled variables, from forward differences of the gradient."""
        steps = HESSIAN_STEP * self.objective.scale(point) + MIN_HESSIAN_STEP * np.abs(point)
        steps = np.where(point + steps <= self.objective.high, steps, -steps)
        rows = self.objective.gradient(self.objective.clip(point + np.diag(steps))) * self.unit - gradient
        rows *= (self.unit / steps)[:, None]
        return (rows + rows.T) / 2


class Coordinate(LineSearchMethod):
    """Coordinate descent: an iteration minimises over each variable in turn."""

    def advance(self, state: LocalState) -> tuple[Array, float]:
        point, value = state.points[-1], state.values[-1]
        for axis in np.eye(point.size):
            point, value = self.line_minimum(point, value, axis, self.step_guess(state), backwards=True)
        return point, value
