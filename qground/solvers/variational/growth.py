"""Greedy growth: the ansatz grows by the best of many random guesses, and a minimiser then refines it.

With only one size it is just the minimiser, started from the best guesses.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qground.optimize.annealing.quench import Quench
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.optimize.entry import Minimiser
from qground.optimize.objective import Objective
from qground.optimize.registry import MINIMISERS
from qground.solvers.variational.repulsion_kernels import level_repulsion
from qground.solvers.variational.search import NO_GAIN, Search, SearchState

# A search has stalled when so many sizes average less than NO_GAIN, or this gain in merit, in tolerances.
ENERGY_STALL, MERIT_STALL, NO_MERIT_GAIN = 2, 3, 1e-2
ONLY_RESOLUTION = 1e-6  # in tolerances, if `terms` is given, since nothing follows to improve on it
MIN_RESOLUTION, GAIN_RESOLUTION = 0.1 * NO_GAIN, 0.03  # else coarse, since later sizes gain what is left


@dataclass
class Minimisation:
    """One run of the minimiser, with a fixed number of terms."""

    terms: int
    point: Array  # where it starts
    varied: Array  # the indices of the parameters that move
    coupling: float  # t in `level_repulsion`; zero if the merit is the energy alone
    first_merit: float  # the best merit before it began
    resolution: float = 0.0
    repulsion: float = 0.0  # energy less merit, at the point of best merit
    counter: EvaluationCounter = field(default_factory=EvaluationCounter)
    search: Any = None  # the minimiser's state


@dataclass(kw_only=True)
class GrowthState(SearchState):
    merit: EvaluationCounter = field(default_factory=EvaluationCounter)  # the next size extends its point
    coupling: float = 0.0  # for the next size
    runs: list[Minimisation] = field(default_factory=list)

    def stalled(self, count: int, gain: float) -> bool:
        """Whether the last `count` runs, all with the present merit, averaged less than this gain."""
        recent = [run for run in self.runs[1:][-count:] if run.coupling == self.coupling]
        return len(recent) == count and recent[0].first_merit - self.merit.value < count * gain


class Growth(Search):
    """Minimises a merit function, the mean level less the level repulsion, with more and more terms."""

    energy_stall, merit_stall = ENERGY_STALL, MERIT_STALL

    def first_state(self, rng: np.random.Generator) -> GrowthState:
        self.first_guesses(state := GrowthState(rng=rng))
        return state

    def step(self, state: GrowthState) -> None:
        if not state.runs or state.runs[-1].search.done:
            state.runs.append(self._next_run(state))
        else:
            run = state.runs[-1]
            run.search.rng = state.rng  # a saved state may come back with two copies of it
            run.search = self.minimiser(state, run).step(run.search)
        if state.runs[-1].search.done:
            self.check_convergence(state)

    def varied(self, point: Array, old_terms: int) -> Array:
        return self.ansatz.varied(point, old_terms)

    def _guess(self, state: GrowthState) -> tuple[Minimisation, Array]:
        """The next run with all of its parameters free, and guesses for it, the best first."""
        sizes = self.ansatz.sizes
        terms = sizes[min(len(state.runs), len(sizes) - 1)]  # a control with work left repeats the last size
        best = state.merit.point if 0 < len(state.runs) < len(sizes) else None
        guesses = self.ansatz.guesses(state.rng, self.options.guesses, terms, best)
        run = Minimisation(terms, guesses[0], np.arange(guesses.shape[1]), state.coupling, state.merit.value)
        run.repulsion = state.runs[-1].repulsion if state.coupling else 0.0
        guesses = guesses[np.argsort(self.objective(state, run)(guesses), kind="stable")]
        run.point, run.counter = guesses[0].copy(), EvaluationCounter()
        return run, guesses

    def _next_run(self, state: GrowthState) -> Minimisation:
        run, guesses = self._guess(state)
        tolerance = self.tolerance(state)
        if 0 < len(state.runs) < len(self.ansatz.sizes):
            guessed_gain = run.first_merit - state.merit.value
            run.resolution = max(MIN_RESOLUTION * tolerance, GAIN_RESOLUTION * guessed_gain)
            run.varied = self.varied(run.point, state.runs[-1].terms)
        else:
            run.resolution = ONLY_RESOLUTION * tolerance if run.terms == self.ansatz.sizes[-1] else tolerance
        run.search = self.minimiser(state, run, guesses[:, run.varied]).start(state.rng)
        return run

    def check_convergence(self, state: GrowthState) -> None:
        """Level repulsion is on from the second run until the merit stalls. Then the energy must stall."""
        run, tolerance = state.runs[-1], self.tolerance(state)
        if len(self.ansatz.sizes) == 1:
            state.converged = run.search.converged
        elif len(state.runs) == 1:
            state.coupling = tolerance if self.ansatz.has_higher_levels else 0.0
        elif not state.coupling:
            state.converged = state.stalled(self.energy_stall, NO_GAIN * tolerance)
        elif state.stalled(self.merit_stall, NO_MERIT_GAIN * tolerance):
            state.coupling, state.merit.value = 0.0, state.merit.value + run.repulsion
        state.done = state.converged or len(state.runs) >= len(self.ansatz.sizes) or not tolerance

    def objective(self, state: GrowthState, run: Minimisation) -> Objective:
        def merit(values: Array) -> Array:
            points = np.repeat(run.point[None], len(values), axis=0)
            points[:, run.varied] = values
            levels = self.levels(state, points)
            merits = means = self.means(levels)
            if run.coupling:
                merits = means - level_repulsion(levels[:, self.states - 1 :], run.coupling) / self.states
            best = merits.argmin()
            if merits[best] < state.merit.value:
                run.repulsion = float(means[best] - merits[best])
            state.merit.record(0, merits[best], points[best])
            return merits

        low, high = (np.tile(bound, run.terms)[run.varied] for bound in (self.ansatz.low, self.ansatz.high))
        run.counter.limit = run.counter.evaluations + self.counter.remaining
        return Objective(merit, low, high, run.counter, run.resolution)

    def minimiser(self, state: GrowthState, run: Minimisation, starts: Array | None = None) -> Minimiser:
        method = Quench if self.control else MINIMISERS[self.options.minimiser].method
        return method(self.objective(state, run), self.options, starts)

    def traces(self, state: GrowthState) -> dict[str, list[Array]]:
        """The minimiser's trace from each run, with the number of terms at each stage if that grows."""
        traces: dict[str, list[Array]] = {}
        for run in state.runs:
            trace = dict(self.minimiser(state, run).trace(run.search))
            if trace and len(self.ansatz.sizes) > 1:
                name, column = next(iter(trace.items()))
                trace[f"{name.partition('/')[0]}/terms"] = np.full(column.size, run.terms)
            for name, column in trace.items():
                # A merit is shifted so that the run's best point has its true energy.
                shifted = column + run.repulsion if name.endswith("energy") else column
                traces.setdefault(name, []).append(shifted)
        return traces
