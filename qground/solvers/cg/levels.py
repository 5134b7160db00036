"""The lowest levels of a Hamiltonian, by minimising the Rayleigh quotient E = <u|H|u> / <u|u>.

The levels are found in turn, each orthogonal to those before it (deflation). The preconditioner is
(H - shift)^-1, with a shift that rises towards the level from below and so also brackets it.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from qground.discretize.banded import Factor
from qground.discretize.discrete import Guess, Record, Solution
from qground.discretize.hamiltonian import Hamiltonian, means
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, Run, State, drive
from qground.solvers.cg.bracket import Bracket
from qground.solvers.cg.descent import RESCALE, VARIANTS, LastStep, dot, normalised, orthonormal, ritz_step
from qground.solvers.solver import Solver

# With and without the preconditioner: the error aimed at, over the kinetic energy; and steps for one level.
GOAL = {True: 1e-13, False: 1e-11}
MAX_STEPS = {True: 300, False: 200_000}
GOAL_OF_TOLERANCE = 0.1  # the aim, if a tolerance is given
POLISH = 1e-4  # of the goal: above this a last step is made, since observables are first order in the state
SHIFT_MARGIN, BRACKET_WIDTH = 2, 4  # in resolutions: the least distance of a shift; the final bracket
EXCESS_MARGIN = 3  # a new shift lies this many estimated excesses below the energy
SAME_PRECONDITIONER = 0.01  # the last direction is kept while the excess is this part of the bracket
STAGNATION = 100  # the energy is this many excesses above a proven level: that level is in another well
LOST_IN_V = 1e-3  # a kinetic energy below this part of E cannot be taken as the difference E - <V>
ALREADY_FOUND = 1e-4  # a guess that deflation leaves with this squared norm is a lower state
COARSE_UNCERTAINTY = 1e-8  # of a level from the coarse grid, over its kinetic energy
# Inverse iterations cost far less than steps. One is enough for a guess that is this good, over E - min V.
INVERSE_ITERATIONS, GOOD_GUESS = 3, 1e-6
ROUNDING_TRUST = 1e6  # a first shift allows for the rounding of a factor, up to this many uncertainties


@dataclass(frozen=True)
class Targets:
    """How near a search must come. This depends on the state only weakly, so it is seldom renewed."""

    energy: float  # of the state that these were set for
    scale: float  # its kinetic energy
    goal: float  # for the excess
    resolution: float  # for the bracket: the goal, or the rounding of a factorization if that is larger


@dataclass
class LevelSearch:
    vector: Array
    energy: float
    residual: Array
    bracket: Bracket
    targets: Targets
    excess: float = math.inf  # an estimate of energy - level
    last: LastStep | None = None
    steps: int = 0

    @property
    def converged(self) -> bool:
        narrow = self.energy - self.bracket.lower <= BRACKET_WIDTH * self.targets.resolution
        return narrow and self.excess <= self.targets.goal


@dataclass(kw_only=True)
class LevelsState(State):
    vectors: Array  # (state, node); the first `found` rows are final
    energies: Array
    lower_bounds: Array
    excesses: Array  # inf for a level that did not converge
    guess: Guess | None = None
    found: int = 0
    search: LevelSearch | None = None


class RayleighQuotientGradients(Solver):
    """An evaluation is one product of H with a vector, which gives its energy."""

    factor: Factor | None = None  # the present preconditioner; a resumed run makes it again

    @property
    def hamiltonian(self) -> Hamiltonian:
        return cast(Hamiltonian, self.problem)

    @property
    def count(self) -> int:
        return min(self.options.states or 1, self.problem.size)

    def start(self, rng: np.random.Generator) -> LevelsState:
        guess = self.guess or (self._coarse_guess(rng) if self.options.coarse_start else None)
        vectors: Array = np.zeros((self.count, self.problem.size), self.problem.mesh.dtype)
        energies, lower, excesses = np.full((3, self.count), math.inf)
        state = LevelsState(
            rng=rng, vectors=vectors, energies=energies, lower_bounds=lower, excesses=excesses, guess=guess
        )
        state.search = self._new_search(state)
        return state

    def step(self, state: LevelsState) -> LevelsState:
        search = state.search = state.search or self._new_search(state)
        if search.targets.energy - search.energy > RESCALE * search.targets.scale:
            search.targets = self._targets(search.vector, search.energy)
        find_gradient = self._preconditioned_gradient if self.options.precondition else self._plain_gradient
        gradient = find_gradient(state, search)
        if search.converged and search.targets.energy != search.energy:
            # Beside a pole the kinetic energy can fall a long way while the energy hardly moves.
            search.targets = self._targets(search.vector, search.energy)
        converged = search.converged
        if not converged or (search.excess > POLISH * search.targets.goal and not self.options.tolerance):
            self._descend(state, search, gradient)
        if converged or search.steps >= MAX_STEPS[self.options.precondition]:
            self._lock(state, search, converged)
        return state

    def progress(self, state: LevelsState) -> float | None:
        return state.found / self.count if self.count > 1 else None

    def solution(self, state: LevelsState | None) -> Solution | None:
        if state is None:
            return None
        vectors = state.vectors[: state.found]
        if state.search:
            vectors = np.concatenate([vectors, state.search.vector[None]])
        lower = state.lower_bounds[0] if state.found or not state.search else state.search.bracket.lower
        upper = state.energies[0] if state.found else self.counter.value
        bracket = np.array([lower, upper + self.hamiltonian.potential_rounding(vectors[0])])
        records = {"bracket": Record(bracket, ("bound",), "energy")}
        if not state.done:
            return Solution(vectors, records)
        return Solution(vectors, records, state.energies, state.excesses)

    def _coarse_guess(self, rng: np.random.Generator) -> Guess | None:
        """Solve on a coarser grid, with at most half of the budget."""
        coarse = self.hamiltonian.coarser(self.count)
        if coarse is None:
            return None
        counter = EvaluationCounter(self.counter.remaining // 2)
        run = drive(type(self)(coarse, self.spec, counter), Run(counter), rng)
        self.counter.record(counter.evaluations)
        if run.stop == "interrupted":
            raise KeyboardInterrupt
        if run.stop != "finished":
            return None
        scales = np.maximum(coarse.kinetic_energies(run.state.vectors), coarse.box_energy)
        smooth = not self.options.precondition  # inverse iteration removes the steps of a rough interpolation
        vectors = self.problem.mesh.resampled(coarse.mesh, run.state.vectors, smooth)
        return Guess(run.state.energies, vectors, COARSE_UNCERTAINTY * scales)

    def _new_search(self, state: LevelsState) -> LevelSearch:
        hamiltonian, index = self.hamiltonian, state.found
        self.counter.require(1)
        bracket = Bracket(index, state.lower_bounds[index - 1] if index else hamiltonian.lower_bound)
        vector, level, uncertainty = self._first_guess(state)
        if index or not self.options.precondition:
            deflated = self._deflated(state, vector)
            if dot(deflated, deflated) < ALREADY_FOUND * dot(vector, vector):
                deflated = self._deflated(state, self._random_vector(state))
            vector = deflated
        if self.options.precondition:
            rounding = min(SHIFT_MARGIN * hamiltonian.factor_rounding(vector), ROUNDING_TRUST * uncertainty)
            distance = max(rounding, uncertainty, BRACKET_WIDTH * math.ulp(level))
            self.factor = bracket.first_factor(hamiltonian, level, distance)
            good = uncertainty < GOOD_GUESS * (level - hamiltonian.lower_bound)
            for _ in range(1 if good else INVERSE_ITERATIONS):
                vector = self._inverse_iteration(state, vector)
                vector *= dot(vector, vector) ** -0.5
        else:
            vector = normalised(vector)
        energy, residual = self._energy_and_residual(state, vector)
        return LevelSearch(vector, energy, residual, bracket, self._targets(vector, energy))

    def _first_guess(self, state: LevelsState) -> tuple[Array, float, float]:
        """A vector, a level, and how far off that level may be."""
        hamiltonian, guess, index = self.hamiltonian, state.guess, state.found
        if guess and guess.vectors is not None and index < len(guess.energies):
            return guess.vectors[index], guess.energies[index], guess.uncertainties[index]
        if index == 0:
            return hamiltonian.smooth_vector(), hamiltonian.lower_bound, hamiltonian.box_energy
        mean_gap = (state.energies[index - 1] - state.energies[0]) / max(index - 1, 1)
        gap = max(mean_gap, hamiltonian.energy_scale(state.vectors[0]))
        return self._random_vector(state), state.energies[index - 1] + gap, gap / EXCESS_MARGIN

    def _targets(self, vector: Array, energy: float) -> Targets:
        hamiltonian = self.hamiltonian
        scale = energy - float(means(hamiltonian.potential, vector, rough=True)[1])
        if scale < LOST_IN_V * abs(energy) + hamiltonian.box_energy:
            scale = hamiltonian.energy_scale(vector)
        goal = GOAL_OF_TOLERANCE * (self.options.tolerance or 0) or GOAL[self.options.precondition] * scale
        goal = max(goal, float(hamiltonian.potential_rounding(vector)))
        return Targets(energy, scale, goal, max(goal, hamiltonian.factor_rounding(vector)))

    def _random_vector(self, state: LevelsState) -> Array:
        vector = self.hamiltonian.smooth_vector()
        return vector * state.rng.standard_normal(vector.size)

    def _deflated(self, state: LevelsState, vector: Array) -> Array:
        """The part of a vector that is orthogonal to the lower levels, and has this level's parity."""
        if state.found:
            lower = state.vectors[: state.found]
            vector = vector - (lower @ vector.conj()).conj() @ lower
        if self.hamiltonian.symmetric and not self.problem.mesh.ring:  # level k has k nodes
            vector = self.hamiltonian.parity_part(vector, even=state.found % 2 == 0)
        return vector

    def _inverse_iteration(self, state: LevelsState, vector: Array) -> Array:
        assert self.factor
        image = self.factor.solve(vector)
        image = image if self.factor.even else self._deflated(state, image)
        return self._deflated(state, image) if state.found else image  # lower levels may have grown hugely

    def _energy_and_residual(self, state: LevelsState, vector: Array) -> tuple[float, Array]:
        """E, and r = H u - E u."""
        residual = self.problem.apply(vector)
        energy = dot(vector, residual)
        residual -= energy * vector
        self.counter.record(1, math.inf if state.found else energy)
        return energy, self._deflated(state, residual) if state.found else residual

    def _preconditioned_gradient(self, state: LevelsState, search: LevelSearch) -> Array:
        """z = (H - shift)^-1 r, after raising the shift towards the level. r.z estimates the excess."""
        bracket, resolution = search.bracket, search.targets.resolution
        if not self.factor:
            with self.problem.meter.paused():
                self.factor = bracket.first_factor(self.hamiltonian, bracket.lower, 0.0)
        gradient = self._inverse_iteration(state, search.residual)
        search.excess = abs(dot(search.residual, gradient))
        width = search.energy - bracket.lower
        distance = max(EXCESS_MARGIN * search.excess, SHIFT_MARGIN * resolution)
        wide = width > BRACKET_WIDTH * resolution
        if wide and (nearer := bracket.nearer_factor(self.hamiltonian, search.energy, distance)):
            self.factor = nearer
            search.last = search.last if search.excess > SAME_PRECONDITIONER * width else None
            gradient = self._inverse_iteration(state, search.residual)
            search.excess = abs(dot(search.residual, gradient))
        if search.energy - bracket.upper > max(STAGNATION * search.excess, SHIFT_MARGIN * resolution):
            # The gradient does not lead to the lower level, but inverse iteration from noise does.
            gradient, search.last = self._random_vector(state), None
            for _ in range(INVERSE_ITERATIONS):
                gradient = self._inverse_iteration(state, normalised(gradient))
        return gradient

    def _plain_gradient(self, state: LevelsState, search: LevelSearch) -> Array:
        """The residual itself. H is factored only to confirm that the search may stop."""
        search.excess = dot(search.residual, search.residual) / search.targets.scale
        shift = search.energy - SHIFT_MARGIN * search.targets.resolution
        if search.excess < search.targets.resolution and shift < search.bracket.upper:
            search.bracket.try_shift(self.hamiltonian, shift)
        return self._deflated(state, search.residual)

    def _descend(self, state: LevelsState, search: LevelSearch, gradient: Array) -> None:
        search.steps += 1
        variant = VARIANTS[self.options.variant]
        directions = variant(search.residual, gradient, search.last) if search.last else [gradient]
        basis = orthonormal(search.vector, directions, lambda part: self._deflated(state, part))
        if not basis:
            return
        self.counter.require(len(basis) + 1)
        vector, move = ritz_step(self.problem, search.vector, search.energy, search.residual, np.array(basis))
        self.counter.record(len(basis))
        product = dot(search.residual, gradient)
        taken = move if self.options.variant == "locally-optimal" else directions[0]
        search.last = LastStep(search.residual, product, taken) if product > 0 else None
        search.vector = normalised(self._deflated(state, vector) if state.found else vector)
        search.energy, search.residual = self._energy_and_residual(state, search.vector)

    def _lock(self, state: LevelsState, search: LevelSearch, converged: bool) -> None:
        """Keep the search's vector as the next level's state."""
        hamiltonian, vector, index = self.hamiltonian, search.vector, state.found
        if hamiltonian.symmetric and hamiltonian.mesh.ring:  # the order of the parities isn't known ahead
            even = dot(vector, hamiltonian.parity_part(vector, even=True)) >= 0.5
            vector = normalised(hamiltonian.parity_part(vector, even))
        state.vectors[index], state.energies[index] = vector, search.energy
        state.lower_bounds[index] = search.bracket.lower - search.targets.resolution
        state.excesses[index] = search.excess if converged else math.inf
        state.found, state.search, self.factor = index + 1, None, None
        state.done = state.found == self.count
        state.guess = None if state.done else state.guess
        state.converged = state.done and bool(np.isfinite(state.excesses).all())
