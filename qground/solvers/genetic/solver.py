"""The genetic algorithm as a method for the driver: one generation a step, one state after another."""

from collections.abc import Callable

import numpy as np

from qground.discretize.discrete import DiscreteProblem, Guess, Solution
from qground.discretize.equation import Capability
from qground.optimize.driver import EvaluationCounter
from qground.optimize.errors import InputError
from qground.solvers.genetic.chronicle import note, records
from qground.solvers.genetic.classic import Classic
from qground.solvers.genetic.habitat import Habitat
from qground.solvers.genetic.options import GaOptions
from qground.solvers.genetic.starts import STARTS
from qground.solvers.genetic.state import Chronicle, Evolution, Group, Search
from qground.solvers.solver import MethodSpec, Solver, register

CALM_GENERATIONS = 3  # this many in a row mean convergence
MOST_WORK = 8e9  # on one state, unless `generations` is given: some seconds' worth


@register
class GeneticAlgorithm(Solver):
    """Evolves wavefunctions towards the lowest energy that is orthogonal to the states already found."""

    name, Options = "ga", GaOptions
    needs = (Capability.ONE_FUNCTION, Capability.MATRIX_FORM)

    def __init__(
        self,
        problem: DiscreteProblem,
        spec: MethodSpec,
        counter: EvaluationCounter,
        guess: Guess | None = None,
    ) -> None:
        from qground.solvers.genetic.tuned import Tuned  # it loads numba

        super().__init__(problem, spec, counter, guess)
        self.habitat = Habitat(problem, counter)
        self.preset = (Tuned if self.options.preset == "tuned" else Classic)(self.habitat)
        self.states = self.options.states or 1
        if self.states > 1:
            self._check_states()

    def _check_states(self) -> None:
        if self.habitat.functional.kernel_form().quartic is not None:
            raise InputError(f"states = {self.states}: a condensate has only a ground state. Leave it out.")
        room = np.count_nonzero(self.preset.envelope)
        if self.states > room:
            raise InputError(f"states = {self.states}: the grid holds only {room}. Use more points.")

    def prepare(self, announce: Callable[[str], None]) -> None:
        self.preset.prepare(announce)

    def start(self, rng: np.random.Generator) -> Evolution:
        found = Group(np.zeros((0, self.habitat.x.size), self.habitat.mesh.dtype), np.zeros(0))
        search = self._new_search(found, rng)
        chronicle = Chronicle(np.zeros((1, self.options.individuals)))
        note(chronicle, 0, search.population)
        return self._concluded(Evolution(rng=rng, found=found, search=search, chronicle=chronicle))

    def step(self, state: Evolution) -> Evolution:
        if self._is_over(state.search):
            state.search = self._new_search(state.found, state.rng)
        else:
            self.preset.breed(state.search, state.found, state.rng)
            state.search.generation += 1
            if not len(state.found):
                note(state.chronicle, state.search.generation, state.search.population)
        return self._concluded(state)

    def progress(self, state: Evolution) -> float | None:
        last = self.options.last_generation
        if not last:
            return None
        current = 0 if self._is_over(state.search) else state.search.generation / last
        return (len(state.found) + current) / self.states

    def solution(self, state: Evolution | None) -> Solution | None:
        best = self.habitat.counter.point
        if best is None:
            return None
        if state is None:
            return Solution(best[None])
        states = state.found if self._is_over(state.search) else state.found + state.search.population[:1]
        vectors = states.ranked().vectors if len(state.found) else best[None]
        return Solution(vectors, records(state.chronicle, self.habitat.mesh))

    def _new_search(self, found: Group, rng: np.random.Generator) -> Search:
        shapes = STARTS[self.options.start](self.habitat, self.options.individuals, rng)
        family = self.habitat.judge(shapes * self.preset.envelope, found).ranked()
        return Search(family, settlers=family[:0], runner_up=family[:0])

    def _is_over(self, search: Search) -> bool:
        if self.options.last_generation is not None:
            return search.generation >= self.options.last_generation
        return search.calm >= CALM_GENERATIONS or search.work > MOST_WORK

    def _concluded(self, state: Evolution) -> Evolution:
        """If the search is over, take its best as the next state."""
        if self._is_over(state.search):
            state.found += state.search.population[:1]
            state.gave_up |= state.search.calm < CALM_GENERATIONS
            state.done = len(state.found) == self.states
            state.converged = state.done and not state.gave_up
        return state
