"""What the searches over an ansatz's parameters share: the best state so far, and the tolerance."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, State
from qground.solvers.variational.ansatz import Ansatz

FIRST_GUESSES = 8  # a few at once, so that a small budget gives a state
# In tolerances. An overlap of 0.999 needs an error of a thousandth of the gap to the next level, and that
# gap may be as small as the tolerance.
NO_GAIN = 2e-3
ROUNDING_ULPS = 4  # a gain must exceed the rounding of the energy


@dataclass(kw_only=True)
class SearchState(State):
    energy: EvaluationCounter = field(default_factory=EvaluationCounter)  # the lowest mean level: the answer
    cached: Array | None = None  # the points in the ansatz's cache, on which the next step's work depends


class Search(ABC):
    """A way to minimise the mean of the wanted levels. Each level is an upper bound."""

    def __init__(self, ansatz: Ansatz, counter: EvaluationCounter) -> None:
        self.ansatz, self.counter, self.states = ansatz, counter, ansatz.states
        self.options: Any = ansatz.options
        self.control: str | None = getattr(self.options, "control", None)
        self.spends_all_work = bool(self.control and self.options.max_work)

    @abstractmethod
    def first_state(self, rng: np.random.Generator) -> Any: ...

    @abstractmethod
    def step(self, state: Any) -> None: ...

    def traces(self, state: Any) -> dict[str, list[Array]]:
        """The parts of each record that has a value for each stage."""
        return {}

    def first_guesses(self, state: SearchState) -> None:
        """Evaluate a few random points with the fewest terms."""
        count = int(min(FIRST_GUESSES, self.counter.remaining)) or 1
        self.levels(state, self.ansatz.guesses(state.rng, count, self.ansatz.sizes[0], None))

    def levels(self, state: SearchState, points: Array) -> Array:
        """The levels of as many points as the budgets allow. They are counted, and the best is kept."""
        self.counter.require(1)
        levels = self.ansatz.levels(points[: int(min(len(points), self.counter.remaining))])
        means = self.means(levels)
        state.energy.record(0, means.min(), points[means.argmin()])
        self.counter.record(len(levels), levels[:, 0].min())
        return levels

    def means(self, levels: Array) -> Array:
        return levels[:, : self.states].sum(axis=1) / self.states

    def tolerance(self, state: SearchState) -> float:
        """The default tolerance, or the user's if that is tighter. Zero if no state has been found."""
        if state.energy.point is None:
            return 0.0
        scale = self.ansatz.problem.energy_scale(self.ansatz.vectors(state.energy.point)[0])
        tolerance = min(self.options.relative_tolerance * scale, self.options.tolerance or math.inf)
        return max(tolerance, ROUNDING_ULPS * math.ulp(state.energy.value) / NO_GAIN)
