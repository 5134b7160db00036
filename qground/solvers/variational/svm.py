"""The stochastic variational method of Kukulin and Krasnopolsky, and of Varga and Suzuki.

The basis grows by the best of many random Gaussians. Old terms are then replaced in the same way, if
that lowers the energy. Nothing else moves a term.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.optimize.entry import Minimiser
from qground.optimize.objective import Objective
from qground.solvers.variational.growth import Growth, GrowthState, Minimisation

STALL = 4  # sizes without a gain; more than for the minimisers, since each adds only one term
MAX_PASSES = 200  # through the terms of a basis of given size; random draws gain ever more slowly
IDLE_PASSES = 5  # without a gain, which end the refinement of such a basis


@dataclass(kw_only=True)
class ReplacementState(State):
    point: Array
    merit: float
    turns: int = 0
    last_gain: int = 0  # the last turn that gained more than the resolution


@dataclass(frozen=True)
class Replacement:
    """In each turn one term is replaced by the best of many random ones, if that is better."""

    objective: Objective
    ansatz: Any
    starts: Array | None
    passes: int

    def start(self, rng: np.random.Generator) -> ReplacementState:
        assert self.starts is not None
        return ReplacementState(rng=rng, point=self.starts[0].copy(), merit=self.objective.at(self.starts[0]))

    def step(self, state: ReplacementState) -> ReplacementState:
        terms, count = state.point.size // 2, self.ansatz.options.candidates
        term = 2 * (state.turns % terms)
        trials = np.tile(state.point, (count, 1))
        trials[:, term : term + 2] = self.ansatz.guesses(state.rng, count, terms + 1, state.point)[:, -2:]
        merits = self.objective(trials)
        state.turns += 1
        if (merit := float(merits.min())) < state.merit:
            if merit < state.merit - self.objective.resolution:
                state.last_gain = state.turns
            state.point, state.merit = trials[merits.argmin()], merit
        state.converged = state.turns - state.last_gain >= IDLE_PASSES * terms
        state.done = state.converged or state.turns >= self.passes * terms
        return state

    def trace(self, state: ReplacementState) -> dict[str, Array]:
        return {}


class StochasticVariational(Growth):
    """Greedy growth, in which the only minimiser is the replacement of terms."""

    energy_stall = merit_stall = STALL

    def varied(self, point: Array, old_terms: int) -> Array:
        return np.arange(point.size)

    def minimiser(self, state: GrowthState, run: Minimisation, starts: Array | None = None) -> Minimiser:
        passes = MAX_PASSES if run.terms == self.options.terms else 1
        return Replacement(self.objective(state, run), self.ansatz, starts, passes)

    def check_convergence(self, state: GrowthState) -> None:
        """With `terms`, the basis grows to just that size."""
        if self.options.terms:
            state.done, state.converged = (
                state.runs[-1].terms == self.options.terms,
                state.runs[-1].search.converged,
            )
        else:
            super().check_convergence(state)
