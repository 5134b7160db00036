"""The discrete problem that an input asks for, and how far its levels are from the continuum's."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from qground.discretize.adaptive.loop import Refinement
from qground.discretize.bases import BasisHamiltonian, oscillator_basis, sine_basis
from qground.discretize.discrete import DiscreteProblem, Eigensolver, Guess, Levels
from qground.discretize.equation import AdaptiveGrid, BasisGrid, Equation, UniformGrid
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.uniform import UniformDifferences
from qground.optimize.arrays import Array

QUICK_MARGIN = 1e6  # the kinetic energy on the nodes beside the walls, times this, bounds their effect
SIGNIFICANT = 1e-3  # a difference in V counts if it is this part of the energies that it is compared with


@dataclass
class CountingEigensolver:
    """Another eigensolver, with the sum of its costs on all the meshes that it is given."""

    solver: Eigensolver
    evaluations: int = 0
    node_work: float = 0.0  # the work on each mesh, times the length of a vector there
    access: set[str] = field(default_factory=set)

    @property
    def uses_guessed_vectors(self) -> bool:
        return self.solver.uses_guessed_vectors

    def lowest_levels(
        self, problem: DiscreteProblem, count: int, guess: Guess | None, tolerance: float | None
    ) -> Levels:
        levels = self.solver.lowest_levels(problem, count, guess, tolerance)
        self.evaluations += levels.evaluations
        self.node_work += levels.meter.work * levels.vectors.shape[1]
        self.access.update(levels.meter.access)
        return levels


@dataclass(frozen=True, eq=False)
class Discretization:
    """The solvers get `problem`, which is built on the one-particle `hamiltonian`.

    `continuum` is the converged adaptive solution, which `solver` found in `seconds` and at this `cost`.
    If the input fixes no grid, its mesh is the one in use. A fixed grid's error is its distance from it.
    """

    equation: Equation
    problem: DiscreteProblem
    hamiltonian: Hamiltonian
    continuum: Refinement
    solver: Eigensolver
    seconds: float
    cost: CountingEigensolver

    @property
    def adaptive(self) -> bool:
        return self.hamiltonian is self.continuum.elements

    @property
    def states(self) -> int:
        """How many of the states that were asked for are bound."""
        return len(self.continuum.errors)

    def errors(self, energies: Array) -> Array:
        """How far these levels may be from the continuum's."""
        count = len(energies)
        return np.abs(energies - self.continuum.levels.energies[:count]) + self.continuum.errors[:count]

    def failures(self) -> list[str]:
        """The message for a missed tolerance, if it was missed. A fixed grid has no tolerance."""
        continuum = self.continuum
        if not (self.adaptive and continuum.failure):
            return []
        if np.isinf(continuum.errors).all():
            return [f"The tolerance was missed: {continuum.failure}."]
        worst = int(np.argmax(continuum.errors / continuum.tolerances))
        return [
            f"The tolerance was missed: E{worst} may be off by {continuum.errors[worst]:.1e}, "
            f"not {continuum.tolerances[worst]:.1e}. Likely cause: {continuum.failure}."
        ]

    def disagreements(self, label: str, energies: Array, tolerance: float) -> list[str]:
        """The message for levels that are not those which the adaptive loop found on this very mesh."""
        continuum, count = self.continuum, len(energies)
        if not self.adaptive or energies.tolist() == continuum.levels.energies.tolist():
            return []
        gaps = np.abs(energies - continuum.levels.energies[:count])
        if (gaps <= np.maximum(continuum.tolerances + continuum.errors, tolerance)[:count]).all():
            return []
        return [
            f"{label} and the solver that refined the mesh disagree: E{gaps.argmax()} differs by "
            f"{gaps.max():.1e}. V may be too singular, or the levels too crowded."
        ]

    def warnings(self, errors: Array, tabulated: bool) -> list[str]:
        """Messages that leave the answer trusted: unbound levels, and walls that raise a level."""
        continuum, tolerances = self.continuum, self.continuum.tolerances
        if not self.adaptive and len(errors) == self.states:
            tolerances = np.maximum(tolerances, errors)
        fix = "extend the table" if tabulated else "widen [system] domain, or make that end infinite"
        warnings = continuum.warnings + wall_warnings(self.equation, continuum, tolerances, fix)
        if continuum.failure and not self.adaptive:
            warnings.append(f"This grid's error is itself uncertain. Likely cause: {continuum.failure}.")
        return warnings


def discretize(
    equation: Equation, solver: Eigensolver, converge: Callable[[Eigensolver, float | None], Refinement]
) -> Discretization:
    """Build the equation's grid. `converge(solver, tolerance)` finds the adaptive solution."""
    began, grid = perf_counter(), equation.grid
    fixed: Hamiltonian | None = None
    if isinstance(grid, UniformGrid):  # first, so that a node on a pole is reported at once
        fixed = UniformDifferences(equation, grid.points, grid.order)
    cost = CountingEigensolver(solver)
    continuum = converge(cost, grid.tolerance if isinstance(grid, AdaptiveGrid) else None)
    if isinstance(grid, BasisGrid):
        fixed = _in_basis(equation, grid, continuum)
    problem = equation.discretized(fixed) if fixed else continuum.problem
    hamiltonian = fixed or continuum.elements
    return Discretization(equation, problem, hamiltonian, continuum, solver, perf_counter() - began, cost)


def _in_basis(equation: Equation, grid: BasisGrid, continuum: Refinement) -> BasisHamiltonian:
    elements, vectors = continuum.elements, continuum.amplitudes
    if grid.basis == "sine":
        basis = sine_basis(replace(equation, domain=elements.mesh.domain), grid.size)
    else:
        # An oscillator of length b has <x^2> / <k^2> = b^4. Take that ratio from the adaptive states.
        density, nodes = (np.abs(vectors) ** 2).mean(axis=0), elements.mesh.nodes
        centre = sum(elements.mesh.domain) / 2 if elements.symmetric else float(density @ nodes)
        mean_k_squared = elements.kinetic_energies(vectors).mean() / elements.local_kinetic.min()
        length = float(density @ (nodes - centre) ** 2 / mean_k_squared) ** 0.25
        basis = oscillator_basis(equation, grid.size, centre, length)
    return BasisHamiltonian(equation, basis, elements.partition.edges)


def wall_warnings(equation: Equation, found: Refinement, tolerances: Array, fix: str) -> list[str]:
    """Moving a wall out by dx lowers a level by c psi'^2 dx, and psi'^2 decays over 1 / (2 kappa).

    A wall cuts into a well if V rises towards it, and is there above the state's mean V. The wall
    at x = 0 of a half line is taken to be physical.
    """
    elements, vectors = found.elements, found.amplitudes
    bands, potential = elements.bands, elements.potential
    left, right = bands[0, 0].real - potential[0], bands[0, -1].real - potential[-1]  # T beside the walls
    beside = zip(vectors[:, 0].tolist(), vectors[:, -1].tolist(), tolerances.tolist(), strict=True)
    if all(QUICK_MARGIN * (left * abs(a) ** 2 + right * abs(b) ** 2) < limit for a, b, limit in beside):
        return []
    energies, averages, forces = (
        found.last_levels,
        elements.measure(vectors)[2],
        elements.wall_forces(vectors),
    )
    states = np.array([energies, averages, found.errors, tolerances]).T.tolist()
    warnings = []
    for side, inward in ((0, 1), (-1, -1)):
        end = equation.domain[side]
        if equation.boundary[side] != "dirichlet" or math.isinf(end) or (end == 0 and not equation.finite):
            continue
        at_wall, further_in = elements.local_potential[side, ::inward][1:3].tolist()
        if (
            at_wall < further_in - SIGNIFICANT * abs(at_wall - states[0][1])
            or end in elements.partition.walls
        ):
            continue
        kinetic, raised = float(elements.local_kinetic[side, side]), []
        for level, force in enumerate(forces[:, side].tolist()):
            energy, average, error, tolerance = states[level]
            kappa = math.sqrt(max(at_wall - energy, elements.box_energy) / kinetic)
            rise = min(force / (2 * kappa), energy - average)
            if rise > tolerance and at_wall - average > SIGNIFICANT * (energy - average) + error:
                raised.append((level, rise))
        if raised:
            others = f" (and {len(raised) - 1} more)" if len(raised) > 1 else ""
            warnings.append(
                f"The wall at x = {end:g} raises E{raised[0][0]}{others} by roughly {raised[0][1]:.0e}. "
                f"If that wall isn't physical, {fix}."
            )
    return warnings
