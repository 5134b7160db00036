"""Annealing of all Gaussians together, by compiled moves of one term at a time.

The loop, the schedules and the exchange of walkers are those of qground.optimize.annealing. What is
annealed is a merit function: the mean of the wanted levels less the level repulsion, with a coupling in
proportion to T. So wells whose levels differ by less than about the coupling all keep their terms, and a
well is given up only when it has been described closely enough to show that it is higher.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qground.optimize.annealing.chain import Chain
from qground.optimize.annealing.loop import Annealing
from qground.optimize.annealing.quench import Quench
from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, EvaluationCounter
from qground.optimize.objective import Objective
from qground.solvers.variational.ansatz import Ansatz
from qground.solvers.variational.moves import Moves
from qground.solvers.variational.repulsion_kernels import level_repulsion
from qground.solvers.variational.search import Search, SearchState

# A visit is a run of moves of one term. They share the solution of the other terms' eigenproblem, except in
# a condensate, whose energy is a whole Newton solve each time.
MOVES_IN_A_VISIT, CONDENSATE_MOVES = 12, 2
VISITS_IN_A_STEP = 64  # keeps a step short, so that a run can be interrupted or saved
JUMP_SHARE = 0.2  # of moves; they draw the term anew, so that it can reach any well at any temperature
STEP_DECADES = 1.0  # a step's length is spread over this range, since the two parameters differ in stiffness
FIRST_STEP = 0.3  # in widths; it adapts within a visit
COUPLING = 30.0  # over T; a well must bind a term by several times T, against the entropy of a free one
RANGE = 300  # in couplings; a higher level adds a negligible repulsion


def visit_length(ansatz: Ansatz) -> int:
    return MOVES_IN_A_VISIT if ansatz.form.quartic is None else CONDENSATE_MOVES


@dataclass(kw_only=True)
class TermChain(Chain):
    """Each walker has its own step for each term, so `widths` is (walker, term)."""

    best: EvaluationCounter = field(default_factory=EvaluationCounter)  # the lowest merit at this stage
    lowest_mean: float = math.inf  # of the wanted levels, in this cooling
    repulsions: list[float] = field(default_factory=list)  # the walkers' mean, at each stage

    def keep(self, walkers: Array) -> None:
        super().keep(walkers)
        self.widths = self.widths[walkers]


class TermAnnealing(Annealing):
    """One cooling with a fixed number of terms. It ends when `frozen(chain)` is true."""

    def __init__(
        self,
        search: Search,
        state: SearchState,
        terms: int,
        sweeps: int,
        best: EvaluationCounter,
        frozen: Callable[[Any], bool],
    ) -> None:
        self.search, self.state, self.terms, self.frozen = search, state, terms, frozen
        self.ansatz: Any = search.ansatz
        self.bounds = np.array([self.ansatz.low, self.ansatz.high])
        low, high = np.tile(self.bounds, terms)
        energy = Objective(lambda points: search.means(search.levels(state, points)), low, high, best)
        super().__init__(energy, search.options)
        self.sweeps = sweeps

    def start(self, rng: np.random.Generator) -> TermChain:
        """Each walker starts from random terms. None is chosen for its energy."""
        points = self.ansatz.guesses(rng, self.options.walkers, self.terms, None)
        chain = TermChain(
            rng=rng,
            points=points,
            energies=self.objective(points),
            widths=self.proposal.first_widths(),
            counts=np.empty(0),
            best=self.objective.counter,
        )
        self._heat(chain)
        chain.widths = np.full((len(points), self.terms), FIRST_STEP)
        return chain

    def _first_temperature(self, chain: Chain) -> float:
        """`heating` gives the first coupling, so that all wells compete. A hotter start is wasted."""
        return super()._first_temperature(chain) / COUPLING

    def _sample(self, chain: Any, left: int) -> bool:
        """Visit the terms in turn, for as many walkers at once as the cache holds."""
        stage, length = chain.stages[-1], visit_length(self.ansatz)
        moves = min(left, VISITS_IN_A_STEP * length)
        visits = np.diff([*range(0, moves, length), moves])
        group, repulsion = self.ansatz.resize_cache(self.terms), 0.0
        if not stage.moves:  # the coupling has changed, and the merit with it
            chain.best.value = math.inf
        for first in range(0, len(chain.points), group):
            repulsion += self._visit_terms(chain, slice(first, first + group), visits)
        chain.sweep += visits.size
        chain.repulsions[len(chain.stages) - 1 :] = [repulsion / len(chain.points)]
        return moves == left

    def _visit_terms(self, chain: TermChain, walkers: slice, visits: Array) -> float:
        """Move these walkers, and return the sum of their level repulsions."""
        stage, counter, states = chain.stages[-1], self.search.counter, self.search.states
        points, steps, coupling = chain.points[walkers], chain.widths[walkers], COUPLING * stage.temperature
        outcomes = self._outcomes(points, coupling)
        draws, merits = self._draws(chain, (visits.size, len(points), visits[0])), []
        for visit, tries in enumerate(visits.tolist()):
            counter.require(1)
            count = int(min(len(points), counter.remaining))
            tries = int(min(tries, counter.remaining / count))
            chosen = np.ascontiguousarray(draws[visit, :count, :tries])
            moves = Moves(
                points[:count], steps, chosen, outcomes, self.bounds, states, coupling, RANGE * coupling
            )
            stage.accepted += self.ansatz.move_term((chain.sweep + visit) % self.terms, moves)
            stage.moves += count * tries
            (best, lowest, _), (merit, mean, level) = outcomes.argmin(axis=0), outcomes.min(axis=0).tolist()
            counter.record(count * tries, level)
            self.state.energy.record(0, mean, points[lowest])
            chain.best.record(0, merit, points[best])
            chain.lowest_mean = min(chain.lowest_mean, mean)
            merits.append(outcomes[:, 0].copy())
        seen = np.concatenate(merits)
        stage.add(seen[seen < np.inf])
        chain.energies[walkers] = outcomes[:, 0]
        found = outcomes[outcomes[:, 0] < np.inf]
        return float((found[:, 1] - found[:, 0]).sum())

    def _outcomes(self, points: Array, coupling: float) -> Array:
        """Evaluate the walkers afresh, which puts their terms in the cache."""
        levels = self.search.levels(self.state, points)
        if len(levels) < len(points):
            raise BudgetSpent
        means, higher = self.search.means(levels), levels[:, self.search.states - 1 :]
        higher = np.where(higher <= higher[:, :1] + RANGE * coupling, higher, np.inf)
        merits = means - level_repulsion(higher, coupling) / self.search.states
        return np.column_stack([merits, means, levels[:, 0]])

    def _draws(self, chain: TermChain, shape: tuple[int, ...]) -> Array:
        rng, draws = chain.rng, np.empty((*shape, 4))
        draws[..., :2] = rng.standard_normal((*shape, 2)) * 10 ** (-STEP_DECADES * rng.random((*shape, 2)))
        draws[..., 2] = self._allowed_rises(chain, shape)
        draws[..., 3] = jumps = rng.random(shape) < JUMP_SHARE
        if jumps.any():
            draws[jumps, :2] = self.ansatz.guesses(rng, int(jumps.sum()), 1, None)
        return draws

    def _allowed_rises(self, chain: TermChain, shape: tuple[int, ...]) -> Array:
        """The Metropolis rule: a rise is allowed with probability exp(-rise / T)."""
        return chain.rng.exponential(chain.temperature, shape)

    def _frozen(self, chain: Chain) -> bool:
        return self.frozen(chain)

    def trace(self, chain: Any) -> dict[str, Array]:
        """The mean energy is the walkers' merit with their level repulsion added back."""
        trace = super().trace(chain)
        repulsions = [*chain.repulsions, 0.0]  # a budget may have cut the last stage short
        trace["annealing/mean_energy"] += [
            fall for fall, stage in zip(repulsions, chain.stages, strict=False) if stage.samples
        ]
        return trace


class TermQuench(Quench, TermAnnealing):  # type: ignore[misc]
    """The same moves from the same starts, of which only those that go downhill are accepted."""

    def _allowed_rises(self, chain: TermChain, shape: tuple[int, ...]) -> Array:
        return np.zeros(shape)

    _frozen = TermAnnealing._frozen
