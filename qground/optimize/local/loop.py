"""What the local methods share: where they begin, what they remember, and when they stop."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.optimize.objective import EPSILON, Objective
from qground.optimize.options import Options

NEAR = 2e-5  # of a variable's scale: a little beyond the step of a central difference
TOUCHING = 1e-11  # of its scale; the gain on a shorter way to a bound can be lost in the rounding of f


class LocalOptions(Options):
    """The keys of the stopping rule."""

    precision: float = Field(
        1e-10, gt=0, description="Stop once the latest points agree to this fraction of their size."
    )
    iterations: int = Field(50_000, ge=1, description="Give up after this many iterations.")


@dataclass(kw_only=True)
class Trail(State):
    """The latest few points and their values, the newest last."""

    points: Array
    values: Array
    iterations: int = 0
    memory: Any = None  # what the method itself carries from one iteration to the next


@dataclass(frozen=True, eq=False)
class Local(ABC):
    """A method says how to `advance` by one iteration. The rest is the same for all."""

    objective: Objective
    options: Any
    starts: Array | None = None
    patience: ClassVar[int] = 4  # how many successive points must agree
    follows_edges: ClassVar[bool] = False  # of a region where f is not finite, whatever their direction

    @abstractmethod
    def advance(self, trail: Trail) -> tuple[Array, float] | None:
        """The next point and its value, or None while there is none to judge the method by."""

    def start(self, rng: np.random.Generator) -> Trail:
        """From the best guess. Without one at which f is finite, from the best of four random points."""
        for attempt in range(100):
            points = self.objective.draw(rng, 4) if attempt or self.starts is None else self.starts[:1]
            values = self.objective(points)
            if values.min() < np.inf:
                break
        best = [values.argmin()]
        return Trail(rng=rng, points=points[best], values=values[best], done=bool(values.min() == np.inf))

    def step(self, trail: Trail) -> Trail:
        if reached := self.advance(trail):
            trail.points = np.concatenate([trail.points, [reached[0]]])[-self.patience :]
            trail.values = np.append(trail.values, reached[1])[-self.patience :]
            trail.converged = len(trail.values) == self.patience and self.settled(trail.points, trail.values)
        trail.iterations += 1
        distance = np.abs(self.objective.counter.point - self.objective.region[0])
        escaped = bool((EPSILON * distance > self.objective.span).any())  # f falls without end
        trail.converged = trail.converged and not escaped
        trail.done = trail.converged or escaped or trail.iterations >= self.options.iterations
        return trail

    def settled(self, points: Array, values: Array) -> bool:
        """The stopping rule: the points agree to `precision`, or their values to `tol` or to rounding."""
        lowest = values.min()
        return bool(
            values.max() <= lowest + max(self.objective.resolution, 2 * EPSILON * abs(lowest))
            or (np.abs(points - points[0]) <= self.options.precision * self.objective.scale(points[0])).all()
        )

    def around(self, point: Array, steps: Array) -> Array:
        """f after a step in each variable alone, in units of its scale."""
        return self.objective(self.objective.clip(point + np.diag(steps * self.objective.scale(point))))

    def doubt(self, trail: Trail, gained: float) -> str | None:
        """Why the place where the method has settled may be no minimum, by a look to each side of it."""
        point, value = trail.points[trail.values.argmin()], trail.values.min()
        wide, near = np.full(point.size, max(1e-3, 10 * self.options.precision)), np.full(point.size, NEAR)
        values = np.append(self.around(point, wide), self.around(point, -wide))
        near_edge = values.max() == np.inf and point.size > 1 and not self.follows_edges
        if near_edge and any(self.around(point, steps).max() == np.inf for steps in (near, -near)):
            return "edge"
        noise = self.objective.resolution + 1e-10 * (abs(value) + gained)
        return "stalled" if values.min() < value - noise else None

    @cached_property
    def unit(self) -> Array:
        """The metric. It is 1, except for a variable whose bounds show that it has another scale."""
        return self.objective.scale(np.zeros(self.objective.low.size))

    def blocked(self, point: Array, direction: Array) -> Array:
        """The variables that are on a bound, and that the direction would take across it."""
        room = np.where(direction > 0, self.objective.high - point, point - self.objective.low)
        return (direction != 0) & (room <= TOUCHING * self.objective.scale(point))

    def slopes(self, point: Array, value: float) -> Array:
        """The gradient in the metric."""
        return self.objective.gradient(point[None], np.array([value]))[0] * self.unit

    def trace(self, state: Trail) -> dict[str, Array]:
        return {}
