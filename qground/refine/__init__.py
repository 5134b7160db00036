"""Solve, estimate, refine: finds the mesh, the box and the error of a grid."""

import math
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter

import numpy as np

from qground.arrays import Array
from qground.discretize.bases import BasisHamiltonian, oscillator_basis, sine_basis
from qground.discretize.elements import SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.uniform import UniformDifferences
from qground.methods.observables import measure, on_nodes, sample_operator
from qground.model.problem import AdaptiveGrid, BasisGrid, Problem, UniformGrid
from qground.refine.adapt import Refined, adapt
from qground.refine.box import adapt_with_box
from qground.refine.operators import operator_matrix
from qground.refine.walls import wall_warnings


@dataclass(frozen=True, eq=False)
class Discretization:
    """The Hamiltonian that the methods get, and the continuum levels that its error is measured from."""

    hamiltonian: Hamiltonian
    continuum: Refined
    seconds: float

    @property
    def adaptive(self) -> bool:
        return self.hamiltonian is self.continuum.hamiltonian

    @property
    def states(self) -> int:
        """How many of the asked states exist."""
        return len(self.continuum.errors)

    def errors(self, energies: Array) -> Array:
        """How far these levels may be from the continuum's."""
        count = min(len(energies), self.states)
        errors = np.full(len(energies), np.inf)
        errors[:count] = (
            np.abs(energies[:count] - self.continuum.levels.energies[:count]) + self.continuum.errors[:count]
        )
        return errors

    def observables(
        self, problem: Problem, energies: Array, wavefunctions: Array
    ) -> tuple[dict[str, Array], list[str]]:
        """The built-in ones and the user's matrices, with a warning for each that did not converge."""
        hamiltonian, mesh = self.hamiltonian, self.hamiltonian.mesh
        found, warnings = measure(hamiltonian, energies, wavefunctions), []
        for name, operator in problem.observables.items():
            vectors = mesh.vectors(wavefunctions[:, mesh.free])
            if isinstance(hamiltonian, SpectralElements):
                found[name], converged = operator_matrix(hamiltonian, vectors, name, operator)
                if not converged:
                    warnings.append(f"The observable {name} did not converge, and may be infinite.")
            else:
                found[name] = (
                    vectors.conj() * on_nodes(mesh, partial(sample_operator, name, operator))
                ) @ vectors.T
        return found, warnings

    def check_operators(self, problem: Problem) -> None:
        """Refuse an undefined operator before the methods run, not after."""
        hamiltonian = self.hamiltonian
        x = (
            hamiltonian.local_x[:, 1:2].ravel()
            if isinstance(hamiltonian, SpectralElements)
            else hamiltonian.mesh.nodes
        )
        for name, operator in problem.observables.items():
            sample_operator(name, operator, x)

    def doubts(self) -> list[str]:
        """A missed tolerance. A grid that the user fixed has none to miss."""
        continuum = self.continuum
        if not (self.adaptive and continuum.trouble):
            return []
        worst = int(np.argmax(continuum.errors / continuum.tolerances))
        return [
            f"The tolerance was missed: E{worst} may be off by {continuum.errors[worst]:.1e}, "
            f"not {continuum.tolerances[worst]:.1e}. Likely cause: {continuum.trouble}."
        ]

    def warnings(self, problem: Problem, errors: Array) -> list[str]:
        tolerances = self.continuum.tolerances.copy()
        if not self.adaptive and len(errors) == self.states:
            tolerances = np.maximum(tolerances, errors)
        return self.continuum.warnings + wall_warnings(problem, self.continuum, tolerances)


def discretize(problem: Problem) -> Discretization:
    """A grid that the user fixed is measured against the adaptive solution, which holds for any V."""
    began, grid = perf_counter(), problem.grid
    uniform = UniformDifferences(problem, grid.points, grid.order) if isinstance(grid, UniformGrid) else None
    tolerance = grid.tolerance if isinstance(grid, AdaptiveGrid) else None
    finite = all(map(math.isfinite, problem.domain))
    continuum = adapt(problem, tolerance) if finite else adapt_with_box(problem, tolerance)
    hamiltonian = _in_basis(problem, grid, continuum) if isinstance(grid, BasisGrid) else uniform
    return Discretization(hamiltonian or continuum.hamiltonian, continuum, perf_counter() - began)


def _in_basis(problem: Problem, grid: BasisGrid, continuum: Refined) -> BasisHamiltonian:
    elements, vectors = continuum.hamiltonian, continuum.levels.vectors
    edges = elements.partition.edges
    if grid.basis == "sine":
        return BasisHamiltonian(
            problem, sine_basis(replace(problem, domain=elements.mesh.domain), grid.size), edges
        )
    # The oscillator whose ratio of spreads in x and in k is that of the states.
    density, nodes = (np.abs(vectors) ** 2).mean(axis=0), elements.mesh.nodes
    centre = sum(elements.mesh.domain) / 2 if elements.mirrored else float(density @ nodes)
    spread_in_k = elements.kinetic_energies(vectors).mean() / elements.local_kinetic.min()
    length = float(density @ (nodes - centre) ** 2 / spread_in_k) ** 0.25
    return BasisHamiltonian(problem, oscillator_basis(problem, grid.size, centre, length), edges)
