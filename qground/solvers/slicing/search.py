"""One slice of the spectrum: room for its states, and the search for them."""

from dataclasses import dataclass

import numpy as np

from qground.discretize.band_kernels import Factorization
from qground.discretize.discrete import Guess
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.work import ENERGIES, FACTORIZATION
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, WorkMeter
from qground.solvers.slicing.condensed import Condensed
from qground.solvers.slicing.search_kernels import LevelFinder
from qground.solvers.slicing.vector_kernels import Iteration


@dataclass(eq=False)
class Slice:
    """Consecutive levels, as the factorizations see them."""

    vectors: Array
    energies: list[float]
    rounding: list[float]  # how far rounding may have moved each; inf if the search failed
    lower_bounds: list[float]  # for each level, and then for the next one


class Search:
    """The search for the levels `indices`. `known` holds some of those just below them, or none."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        form: Condensed,
        counter: EvaluationCounter,
        meter: WorkMeter,
        indices: range,
        known: Slice | None = None,
    ) -> None:
        self.hamiltonian, self.form, self.counter, self.indices = hamiltonian, form, counter, indices
        self.meter = meter
        self.energies, self.rounding = ([*known.energies], [*known.rounding]) if known else ([], [])
        self.offset = indices.start - len(self.energies)  # the level that row 0 holds
        self.rows = np.empty((indices.stop - self.offset + 1, form.sizes.size))
        if known:
            self.rows[: len(known.vectors)] = known.vectors.view(float)
            form.transform(self.rows[: len(known.vectors)], to_nodes=False)
        self.paired, mirror = hamiltonian.mesh.dtype is complex, form.sizes.size - (not hamiltonian.mesh.ring)
        iteration = Iteration(self.rows, form.sizes, hamiltonian.box_energy, self.paired, mirror)
        self.finder = LevelFinder(self, Factorization(form.band), iteration)
        if known and known.lower_bounds[-1] > hamiltonian.lower_bound:
            self.finder.add_count(known.lower_bounds[-1], indices.start)

    def run(self, guess: Guess | None) -> None:
        try:
            self.finder.run((guess.energies - guess.uncertainties).tolist() if guess else [])
        finally:
            self.counter.evaluations += self.finder.evaluations
            self.meter.work += self.finder.work
            self.meter.spent |= self.finder.refused
            self.meter.use(FACTORIZATION)
            self.meter.use(ENERGIES)

    def result(self) -> Slice:
        """The levels that have been found, without the known ones."""
        first, count = self.indices.start - self.offset, len(self.energies)
        vectors = self.rows[first:count]
        self.form.transform(vectors, to_nodes=True)
        bounds = [self.finder.bracket(self.offset + row)[0] for row in range(first, count + 1)]
        vectors = vectors.view(complex) if self.paired else vectors
        return Slice(vectors, self.energies[first:], self.rounding[first:], bounds)
