"""The base class of the local methods: their starting point, their state and their stopping rule."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.optimize.entry import BaseMinimiser
from qground.optimize.objective import EPSILON
from qground.optimize.options import Options

EQUAL_VALUES = 2 * EPSILON  # relative; two values of f may each be off by one rounding error
START_DRAWS = 4  # the best of a few random points avoids the worst starts, and still varies between runs
START_ATTEMPTS = 100  # enough to find a start even if f is finite in only 1% of the region
CHECK_PRECISIONS = 10  # the final check steps this many times `precision`, to get clear of the error in x
CHECK_NOISE = 1e-10  # of |f| plus its total decrease; a neighbour that is lower by less does not count
# These are fractions of a variable's scale.
FIRST_STEP = 0.01  # short enough to stay in the well of the start; later steps adapt
CHECK_STEP = 1e-3  # the final check's least step, over which a slope shows above rounding
EDGE_DISTANCE = 2e-5  # a little more than the step of a central difference
ON_BOUND = 1e-11  # a point this near counts as on the bound, as a step to it hardly changes f


class LocalOptions(Options):
    """The keys of the stopping rule."""

    precision: float = Field(
        1e-10, gt=0, description="Stop once the latest points agree to this fraction of their size."
    )
    iterations: int = Field(50_000, ge=1, description="Give up after this many iterations.")


@dataclass(kw_only=True)
class LocalState(State):
    """The latest few points and their values, the newest last."""

    points: Array
    values: Array
    iterations: int = 0
    memory: Any = None  # what the method itself carries from one iteration to the next


class Local(BaseMinimiser, ABC):
    """A method that goes downhill from one point. A subclass defines `advance`, which is one iteration."""

    points_compared: ClassVar[int] = 4  # successive points that must agree; one short step proves little
    follows_edges: ClassVar[bool] = False  # it can move along any edge of a region where f is not finite

    @abstractmethod
    def advance(self, state: LocalState) -> tuple[Array, float] | None:
        """Return the next point and its value, or None if this iteration has produced no new point."""

    def start(self, rng: np.random.Generator) -> LocalState:
        """Start from the best guess or, without one at which f is finite, from a random point."""
        for attempt in range(START_ATTEMPTS):
            guesses = None if attempt else self.starts
            points = self.objective.draw(rng, START_DRAWS) if guesses is None else guesses[:1]
            values = self.objective(points)
            if values.min() < np.inf:
                break
        best = [values.argmin()]
        return LocalState(
            rng=rng, points=points[best], values=values[best], done=bool(values.min() == np.inf)
        )

    def step(self, state: LocalState) -> LocalState:
        if reached := self.advance(state):
            state.points = np.concatenate([state.points, [reached[0]]])[-self.points_compared :]
            state.values = np.append(state.values, reached[1])[-self.points_compared :]
            enough = len(state.values) == self.points_compared
            state.converged = enough and self.have_converged(state.points, state.values)
        state.iterations += 1
        distance = np.abs(self.objective.counter.point - self.objective.region[0])
        diverged = bool((EPSILON * distance > self.objective.span).any())  # f has no lower bound
        state.converged = state.converged and not diverged
        state.done = state.converged or diverged or state.iterations >= self.options.iterations
        return state

    def have_converged(self, points: Array, values: Array) -> bool:
        """The stopping rule: the points agree to `precision`, or their values to `tol` or to rounding."""
        lowest = values.min()
        return bool(
            values.max() <= lowest + max(self.objective.resolution, EQUAL_VALUES * abs(lowest))
            or (np.abs(points - points[0]) <= self.options.precision * self.objective.scale(points[0])).all()
        )

    def neighbours(self, point: Array, steps: Array) -> Array:
        """Return f after a step in each variable alone, in units of its scale."""
        return self.objective(self.objective.clip(point + np.diag(steps * self.objective.scale(point))))

    def check_minimum(self, state: LocalState, decrease: float) -> str | None:
        """Evaluate f to each side of the final point. Return "edge" or "stalled" if it may be no minimum."""
        point, value = state.points[state.values.argmin()], state.values.min()
        wide = np.full(point.size, max(CHECK_STEP, CHECK_PRECISIONS * self.options.precision))
        near = np.full(point.size, EDGE_DISTANCE)
        values = np.append(self.neighbours(point, wide), self.neighbours(point, -wide))
        near_edge = values.max() == np.inf and point.size > 1 and not self.follows_edges
        if near_edge and any(self.neighbours(point, steps).max() == np.inf for steps in (near, -near)):
            return "edge"
        noise = self.objective.resolution + CHECK_NOISE * (abs(value) + decrease)
        return "stalled" if values.min() < value - noise else None

    @cached_property
    def unit(self) -> Array:
        """The methods work in scaled variables x / unit. The unit is 1 unless the bounds imply another."""
        return self.objective.scale(np.zeros(self.objective.low.size))

    def blocked(self, point: Array, direction: Array) -> Array:
        """Mark the variables that are on a bound, and that the direction would take across it."""
        room = np.where(direction > 0, self.objective.high - point, point - self.objective.low)
        return (direction != 0) & (room <= ON_BOUND * self.objective.scale(point))

    def scaled_gradient(self, point: Array, value: float) -> Array:
        """Return the gradient with respect to the scaled variables."""
        return self.objective.gradient(point[None], np.array([value]))[0] * self.unit
