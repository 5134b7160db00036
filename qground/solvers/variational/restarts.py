"""The default `anneal`: independent coolings from random starts, each with more Gaussians than the last.

No term is carried from one cooling to the next. The run ends when more terms no longer lower the energy.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.solvers.variational.search import Search, SearchState
from qground.solvers.variational.term_moves import (
    COUPLING,
    TermAnnealing,
    TermChain,
    TermQuench,
    visit_length,
)

# These are in tolerances.
LAST_TEMPERATURE = 1e-7  # the thermal energy that is left is then below what the terms can resolve
COMPARISON_TEMPERATURE = 1e-4  # the thermal energy of 40 terms is then well below ENOUGH
ENOUGH = 0.2  # if the last size was this close, the present one is about a hundred times closer
RIVAL = 100  # about the error of a single Gaussian; a well that is within this may hold the ground state

TERMS_PER_WELL = 8  # with these, the state in a smooth well is within about a thousandth of the tolerance
MIN_VISITS, MAX_VISITS = 5, 20  # at each temperature; one for each term, but many in one well need fewer
USUAL_STAGES = 40  # in a cooling; a small `max_evaluations` is spread over so many


@dataclass(kw_only=True)
class RestartsState(SearchState):
    coolings: list[TermChain] = field(default_factory=list)
    terms: int  # of the present cooling, or of the next
    sweeps: int = 0  # of the present cooling
    needed: float = 0.0  # the terms that the last cooling called for
    tolerance: float = math.inf  # as it was last measured


class Restarts(Search):
    """With `terms` there is just one cooling."""

    def first_state(self, rng: np.random.Generator) -> RestartsState:
        self.first_guesses(state := RestartsState(rng=rng, terms=self.ansatz.sizes[0]))
        return state

    def step(self, state: RestartsState) -> None:
        if not state.coolings or state.coolings[-1].done:
            state.sweeps = self.options.sweeps or self._default_sweeps(state)
            state.coolings.append(self._annealer(state, EvaluationCounter()).start(state.rng))
            return
        chain = state.coolings[-1]
        chain.rng = state.rng  # a saved state may come back with two copies of it
        if self._annealer(state, chain.best).step(chain).done:
            self._choose_terms(state)

    def _default_sweeps(self, state: RestartsState) -> int:
        visits = max(min(state.terms, max(MAX_VISITS, round(state.needed))), MIN_VISITS)
        affordable = self.counter.remaining / (USUAL_STAGES * self.options.walkers)
        return max(int(min(visit_length(self.ansatz) * visits, affordable)), 1)

    def _annealer(self, state: RestartsState, best: EvaluationCounter) -> TermAnnealing:
        annealer = TermQuench if self.control else TermAnnealing
        return annealer(
            self, state, state.terms, state.sweeps, best, lambda chain: self._frozen(state, chain)
        )

    def _frozen(self, state: RestartsState, chain: TermChain) -> bool:
        """A cooling that cannot be the last one goes only as far as the next needs for a comparison."""
        if chain.temperature > COMPARISON_TEMPERATURE * state.tolerance:
            return False
        if len(chain.stages) == 1 or chain.stages[-2].temperature > COMPARISON_TEMPERATURE * state.tolerance:
            state.tolerance = self.tolerance(state) or math.inf
        last = state.terms == self.ansatz.sizes[-1] or self._has_enough_terms(state)
        return chain.temperature <= (LAST_TEMPERATURE if last else COMPARISON_TEMPERATURE) * state.tolerance

    def _has_enough_terms(self, state: RestartsState) -> bool:
        *earlier, chain = state.coolings
        gain = min((past.lowest_mean for past in earlier), default=math.inf) - chain.lowest_mean
        return abs(gain) < ENOUGH * state.tolerance and state.terms >= self._needed(chain, state.tolerance)

    def _choose_terms(self, state: RestartsState) -> None:
        chain, state.tolerance = state.coolings[-1], self.tolerance(state)
        larger = [size for size in self.ansatz.sizes if size > state.terms]
        state.converged = chain.converged if self.options.terms else self._has_enough_terms(state)
        state.done = state.converged or not larger or not state.tolerance
        if larger:
            state.needed = self._needed(chain, state.tolerance)
            state.terms = next((size for size in larger if size >= state.needed), larger[-1])

    def _needed(self, chain: TermChain, tolerance: float) -> float:
        """The terms for the wells that rival the deepest. The level repulsion, in couplings, counts them."""
        couplings = COUPLING * np.array([stage.temperature for stage in chain.stages])
        stage = np.abs(couplings - RIVAL * tolerance).argmin()
        wells = 1 + self.states * chain.repulsions[stage] / couplings[stage]
        return float(self.states - 1 + TERMS_PER_WELL * wells)

    def traces(self, state: RestartsState) -> dict[str, list[Array]]:
        traces: dict[str, list[Array]] = {}
        for chain in state.coolings:
            trace = self._annealer(state, chain.best).trace(chain)
            if len(self.ansatz.sizes) > 1:
                trace["annealing/terms"] = np.full(
                    trace["annealing/temperature"].size, chain.points.shape[1] // 2
                )
            for name, column in trace.items():
                traces.setdefault(name, []).append(column)
        return traces
