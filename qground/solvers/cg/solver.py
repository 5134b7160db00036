"""The lowest levels, one after another, each kept orthogonal to those before it."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from qground.discretize.functional import Factor
from qground.discretize.hamiltonian import Hamiltonian, sampled
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.solvers.cg.bracket import Bracket
from qground.solvers.cg.descent import VARIANTS, LastStep, best_in_span, dot, normalised, orthonormal
from qground.solvers.cg.options import CgOptions
from qground.solvers.cg.state import CgState, Guess, Limits, Search
from qground.solvers.solver import Finding, MethodSpec

# With and without the preconditioner: the error aimed at, over the kinetic energy; and steps for one level.
GOAL = {True: 1e-13, False: 1e-11}
MOST_STEPS = {True: 300, False: 200_000}


class ConjugateGradients:
    """Minimises <u|H|u>. An evaluation is one product of H with a vector, which gives its energy."""

    def __init__(
        self,
        functional: Hamiltonian,
        spec: MethodSpec,
        counter: EvaluationCounter,
        guess: Guess | None = None,
    ):
        assert isinstance(spec.options, CgOptions)
        self.hamiltonian, self.spec, self.options, self.counter = functional, spec, spec.options, counter
        self.count = min(self.options.states or 1, functional.potential.size)
        self.guess = guess
        self.factor: Factor | None = None

    def prepare(self, announce: Callable[[str], None]) -> None:
        """There is nothing to compile."""

    def start(self, rng: np.random.Generator) -> CgState:
        guess = self.guess or (self._coarse_guess(rng) if self.options.coarse_start else None)
        vectors: Array = np.zeros((self.count, self.hamiltonian.potential.size), self.hamiltonian.mesh.dtype)
        energies, lower_bounds, excesses = np.full((3, self.count), math.inf)
        state = CgState(
            rng=rng,
            vectors=vectors,
            energies=energies,
            lower_bounds=lower_bounds,
            excesses=excesses,
            guess=guess,
        )
        state.search = self._begin(state)
        return state

    def step(self, state: CgState) -> CgState:
        search = state.search = state.search or self._begin(state)
        if search.limits.energy - search.energy > 0.1 * search.limits.scale:
            search.limits = self._limits(search.vector, search.energy)
        goal, resolution = search.limits.goal, search.limits.resolution
        find_gradient = self._preconditioned if self.options.precondition else self._plain
        gradient = find_gradient(state, search)
        settled = search.excess <= goal and search.energy - search.bracket.lower <= 4 * resolution
        blunt = search.excess > 1e-4 * goal and not self.options.tolerance
        if not settled or blunt:  # a last step sharpens the state for observables
            self._descend(state, search, gradient)
        if settled or search.steps >= MOST_STEPS[self.options.precondition]:
            self._lock(state, search, settled)
        return state

    def progress(self, state: CgState) -> float | None:
        return state.found / self.count if self.count > 1 else None

    def finding(self, state: CgState | None) -> Finding | None:
        if state is None:
            return None
        if not state.done and state.search:
            vectors = np.concatenate([state.vectors[: state.found], state.search.vector[None]])
        else:
            vectors = state.vectors[: state.found]
        lower = state.lower_bounds[0] if state.found or not state.search else state.search.bracket.lower
        upper = state.energies[0] if state.found else self.counter.value
        bracket = np.array([lower, upper + self.hamiltonian.potential_rounding(vectors[0])])
        records = {"bracket": Record(bracket, ("bound",), "energy")}
        return Finding(vectors, records, state.energies if state.done else None)

    def _coarse_guess(self, rng: np.random.Generator) -> Guess | None:
        coarse = self.hamiltonian.coarser(self.count)
        if coarse is None:
            return None
        counter = EvaluationCounter(self.counter.remaining // 2)
        run = drive(ConjugateGradients(coarse, self.spec, counter), Run(counter), rng)
        self.counter.record(counter.evaluations)
        if run.stop == "interrupted":
            raise KeyboardInterrupt
        if run.stop != "finished":
            return None
        vectors = run.state.vectors
        doubts = 1e-8 * np.maximum(coarse.kinetic_energies(vectors), coarse.softest)
        smooth = not self.options.precondition  # which would iron out the steps
        return Guess(
            run.state.energies, self.hamiltonian.mesh.resampled(coarse.mesh, vectors, smooth), doubts
        )

    def _begin(self, state: CgState) -> Search:
        hamiltonian, index = self.hamiltonian, state.found
        self.counter.require(1)
        bracket = Bracket(index, state.lower_bounds[index - 1] if index else hamiltonian.floor)
        vector, level, doubt = self._first_guess(state)
        if index or not self.options.precondition:
            allowed = self._allowed(state, vector)
            if dot(allowed, allowed) < 1e-4 * dot(vector, vector):  # the guess is a state already found
                allowed = self._allowed(state, self._noise(state))
            vector = allowed
        if self.options.precondition:
            margin = hamiltonian.factor_margin(vector)
            self.factor = bracket.open(
                hamiltonian, level, max(min(2 * margin, 1e6 * doubt), doubt, 4 * math.ulp(level))
            )
            for _ in range(1 if doubt < 1e-6 * (level - hamiltonian.floor) else 3):  # far cheaper than steps
                vector = self._inverse_iteration(state, vector)
                vector *= dot(vector, vector) ** -0.5
        else:
            vector = normalised(vector)
        energy, residual = self._measure(state, vector)
        return Search(vector, energy, residual, bracket, self._limits(vector, energy))

    def _first_guess(self, state: CgState) -> tuple[Array, float, float]:
        """A vector, a level, and how far off that may be."""
        hamiltonian, guess, index = self.hamiltonian, state.guess, state.found
        if guess and index < len(guess.energies):
            return guess.vectors[index], guess.energies[index], guess.doubts[index]
        if index == 0:
            return hamiltonian.smooth_vector(), hamiltonian.floor, hamiltonian.softest
        mean_gap = (state.energies[index - 1] - state.energies[0]) / max(index - 1, 1)
        gap = max(mean_gap, hamiltonian.energy_scale(state.vectors[0]))
        return self._noise(state), state.energies[index - 1] + gap, gap / 3

    def _limits(self, vector: Array, energy: float) -> Limits:
        potential, shares = sampled(self.hamiltonian.potential, vector)
        scale = energy - float(shares @ potential)  # the kinetic energy, unless it is lost beside V
        if scale < 1e-3 * abs(energy) + self.hamiltonian.softest:
            scale = self.hamiltonian.energy_scale(vector)
        goal = 0.1 * (self.options.tolerance or 0) or GOAL[self.options.precondition] * scale
        goal = max(goal, float(self.hamiltonian.potential_rounding(vector)))
        return Limits(energy, scale, goal, max(goal, self.hamiltonian.factor_margin(vector)))

    def _noise(self, state: CgState) -> Array:
        vector = self.hamiltonian.smooth_vector()
        return vector * state.rng.standard_normal(vector.size)

    def _allowed(self, state: CgState, vector: Array) -> Array:
        """The part of a vector that has this level's parity and is orthogonal to the lower levels."""
        if state.found:
            lower = state.vectors[: state.found]
            vector = vector - (lower @ vector.conj()).conj() @ lower
        if self.hamiltonian.mirrored and not self.hamiltonian.ring:  # level k has k nodes
            vector = self.hamiltonian.parity_part(vector, even=state.found % 2 == 0)
        return vector

    def _inverse_iteration(self, state: CgState, vector: Array) -> Array:
        assert self.factor
        image = self.factor.solve(vector)
        image = image if self.factor.even else self._allowed(state, image)
        return self._allowed(state, image) if state.found else image  # lower levels may have grown hugely

    def _measure(self, state: CgState, vector: Array) -> tuple[float, Array]:
        """E and the residual H u - E u."""
        residual = self.hamiltonian.apply(vector)
        energy = dot(vector, residual)
        residual = (blas.zaxpy if residual.dtype == complex else blas.daxpy)(vector, residual, a=-energy)
        self.counter.record(1, math.inf if state.found else energy)
        return energy, self._allowed(state, residual) if state.found else residual

    def _preconditioned(self, state: CgState, search: Search) -> Array:
        """(H - shift)^-1 r, with the shift raised towards the level. r times it estimates the excess."""
        bracket, resolution = search.bracket, search.limits.resolution
        if not self.factor:  # a run that was restored from a saved state
            self.factor = bracket.open(self.hamiltonian, bracket.lower, 0.0)
        gradient = self._inverse_iteration(state, search.residual)
        search.excess = abs(dot(search.residual, gradient))
        room, distance = search.energy - bracket.lower, max(3 * search.excess, 2 * resolution)
        if room > 4 * resolution and (nearer := bracket.tighten(self.hamiltonian, search.energy, distance)):
            self.factor, search.last = nearer, search.last if search.excess > 0.01 * room else None
            gradient = self._inverse_iteration(state, search.residual)
            search.excess = abs(dot(search.residual, gradient))
        if search.energy - bracket.ceiling > max(100 * search.excess, 2 * resolution):
            # A lower level is proven, and the gradient doesn't lead to it: it lies in another well.
            gradient, search.last = self._noise(state), None
            for _ in range(3):
                gradient = self._inverse_iteration(state, normalised(gradient))
        return gradient

    def _plain(self, state: CgState, search: Search) -> Array:
        """The residual itself. H is factored only to confirm that the search may stop."""
        search.excess = dot(search.residual, search.residual) / search.limits.scale
        resolution = search.limits.resolution
        shift = search.energy - 2 * resolution
        if search.excess < resolution and shift < search.bracket.ceiling:
            search.bracket.attempt(self.hamiltonian, shift)
        return self._allowed(state, search.residual)

    def _descend(self, state: CgState, search: Search, gradient: Array) -> None:
        search.steps += 1
        variant = VARIANTS[self.options.variant]
        directions = variant(search.residual, gradient, search.last) if search.last else [gradient]
        basis = orthonormal(search.vector, directions, lambda part: self._allowed(state, part))
        if not basis:
            return
        self.counter.require(len(basis) + 1)
        vector, move = best_in_span(
            self.hamiltonian, search.vector, search.energy, search.residual, np.array(basis)
        )
        self.counter.record(len(basis))
        product = dot(search.residual, gradient)
        taken = move if self.options.variant == "locally-optimal" else directions[0]
        search.last = LastStep(search.residual, product, taken) if product > 0 else None
        search.vector = normalised(self._allowed(state, vector) if state.found else vector)
        search.energy, search.residual = self._measure(state, search.vector)

    def _lock(self, state: CgState, search: Search, settled: bool) -> None:
        vector, index = search.vector, state.found
        if self.hamiltonian.mirrored and self.hamiltonian.ring:  # the order of parities isn't known ahead
            even = dot(vector, self.hamiltonian.parity_part(vector, even=True)) >= 0.5
            vector = normalised(self.hamiltonian.parity_part(vector, even))
        state.vectors[index], state.energies[index] = vector, search.energy
        state.lower_bounds[index] = search.bracket.lower - search.limits.resolution
        state.excesses[index] = search.excess if settled else math.inf
        state.found, state.search, self.factor = index + 1, None, None
        state.done = state.found == self.count
        state.guess = None if state.done else state.guess
        state.converged = state.done and bool(np.isfinite(state.excesses).all())
