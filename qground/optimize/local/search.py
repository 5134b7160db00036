"""The one line search."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, create_model

from qground.optimize.arrays import Array
from qground.optimize.line import SEARCHES, Line, enclose
from qground.optimize.local.loop import Local, LocalOptions, Trail
from qground.optimize.objective import EPSILON

LINE_PRECISION = 1e-5  # of the bracket; what is left of the line's gain is about its square


class SearchOptions(LocalOptions):
    """The keys of a method that minimises along lines."""

    line_search: Literal["golden", "parabolic", "brent", "bisection"] = Field(
        "brent", description="How the minimum along each line is found."
    )


def searching_by(name: str) -> type[SearchOptions]:
    """The same keys, with `line_search` settled."""
    field = Field(name, description=SearchOptions.model_fields["line_search"].description)
    only: Any = Literal[name]
    return create_model("SearchOptions", __base__=SearchOptions, line_search=(only, field))


class LineSearching(Local):
    """A local method whose iterations are minimisations along lines."""

    def stride(self, trail: Trail) -> float:
        """A first guess at the length of the next move, in the metric: that of the last ones."""
        return float(np.abs((trail.points[-1] - trail.points[-3:][0]) / self.unit).max()) or 0.01

    def line_minimum(
        self, point: Array, value: float, direction: Array, stride: float, backwards: bool = False
    ) -> tuple[Array, float]:
        """The least f(x + t d) for t >= 0, or for any t if `backwards`, as far as the first bound."""
        objective = self.objective
        direction = direction if backwards else np.where(self.blocked(point, direction), 0.0, direction)
        if not direction.any():
            return point, value
        direction = direction / np.abs(direction).max() * self.unit
        moving = direction != 0
        with np.errstate(over="ignore"):
            reach = (np.array([objective.low, objective.high]) - point)[:, moving] / direction[moving]
            floor = EPSILON * (objective.scale(point)[moving] / np.abs(direction[moving])).min()

        def place(t: float) -> Array:
            return objective.clip(point + t * direction)

        def derivative(t: float) -> float:
            return float(objective.gradient(place(t)[None])[0] @ direction)

        # The line ends a hair past the bound, so that clipping puts a point exactly on it.
        low = float(reach.min(axis=0).max()) * (1 + 4 * EPSILON) if backwards else 0.0
        high = float(reach.max(axis=0).min()) * (1 + 4 * EPSILON)
        line = Line(lambda t: objective.at(place(t)), low, high, objective.jac and derivative, {0.0: value})
        if bracket := enclose(line, max(stride, float(floor)), floor):
            SEARCHES[self.options.line_search](line, bracket, LINE_PRECISION)
        return place(line.best), line(line.best)
