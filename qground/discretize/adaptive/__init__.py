"""Solve, estimate, refine: finds the mesh, the box and the error of a grid."""

import math
from dataclasses import replace
from time import perf_counter

import numpy as np

from qground.discretize.adaptive.adapt import adapt
from qground.discretize.adaptive.box import adapt_with_box
from qground.discretize.adaptive.discretization import Discretization
from qground.discretize.adaptive.interacting import adapt_interacting
from qground.discretize.adaptive.levels import Refined
from qground.discretize.adaptive.minimum import functional_of
from qground.discretize.bases import BasisHamiltonian, oscillator_basis, sine_basis
from qground.discretize.uniform import UniformDifferences
from qground.problems.problem import AdaptiveGrid, BasisGrid, Problem, UniformGrid

__all__ = ["Discretization", "discretize"]


def discretize(problem: Problem) -> Discretization:
    """A grid that the user fixed is measured against the adaptive solution, which holds for any V."""
    began, grid = perf_counter(), problem.grid
    uniform = UniformDifferences(problem, grid.points, grid.order) if isinstance(grid, UniformGrid) else None
    finite = all(map(math.isfinite, problem.domain))
    refine = adapt_interacting if problem.interaction else adapt if finite else adapt_with_box
    continuum = refine(problem, grid.tolerance if isinstance(grid, AdaptiveGrid) else None)
    fixed = _in_basis(problem, grid, continuum) if isinstance(grid, BasisGrid) else uniform
    hamiltonian = fixed or continuum.hamiltonian
    functional = functional_of(problem, hamiltonian) if problem.interaction else hamiltonian
    return Discretization(problem, functional, hamiltonian, continuum, perf_counter() - began)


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
