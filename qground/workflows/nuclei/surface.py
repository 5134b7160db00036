"""The Born-Oppenheimer surface: the ground energy, and the forces on the nuclei, wherever those are."""

from dataclasses import dataclass, replace

import numpy as np

from qground.discretize.discrete import DiscreteProblem, Guess, Levels
from qground.discretize.discretization import Discretization
from qground.optimize.arrays import Array
from qground.problems.nuclei import Nuclei
from qground.problems.problem import Problem
from qground.solvers.kinds import DEFAULT_EIGENSOLVER

ROAMING = 0.4  # of the softening: how far a nucleus may move before the adaptive mesh is found anew
REMEMBERED, MEMORY = 300, 2**27  # the most states that are kept, and their most bytes
BLENDED = 8  # the nearest of them make a start


@dataclass(frozen=True, eq=False)
class Landing:
    """One geometry's energy and forces, and the electrons' density at the places x."""

    energy: float
    forces: Array
    x: Array
    density: Array
    evaluations: int
    doubts: list[str]


class Surface:
    """The mesh stands still while the nuclei move, so the forces are the exact slope of the energy on it.

    Each geometry's electrons start from a blend of those of the nearest earlier geometries.
    `accuracy` is the error in the energy that cg may leave, over the kinetic energy; the forces' is its root.
    """

    def __init__(self, problem: Problem, accuracy: float = 1e-16) -> None:
        self.problem, self.accuracy = replace(problem, states=1), accuracy
        self.grid: Discretization | None = None
        self.anchor: Nuclei | None = None  # the nuclei that the mesh was made for
        self.known: list[tuple[Array, Array]] = []  # earlier potentials, each with its state

    def at(self, positions: Array) -> Landing:
        assert self.problem.nuclei
        nuclei = replace(self.problem.nuclei, positions=tuple(map(float, positions)))
        problem, anchor = self.problem.with_nuclei(nuclei), self.anchor
        roamed = not anchor or np.abs(positions - anchor.positions).max() > ROAMING * nuclei.softening
        if not self.grid or (roamed and self.grid.adaptive):
            self.grid, self.known = problem.discretize(DEFAULT_EIGENSOLVER), []
            self.anchor = nuclei
        single = self.grid.hamiltonian.for_equation(problem)
        attraction = nuclei.attraction(single.mesh.nodes)
        start = self._start(attraction)
        discrete = problem.discretized(single)
        levels = self._ground_state(self.grid, discrete, start)
        vector, rows = levels.vectors[0], discrete.orbitals(levels.vectors[0])
        if start is None or levels.evaluations > 1:  # a start that needed no work teaches nothing
            room = min(REMEMBERED, max(2, MEMORY // vector.nbytes))
            self.known = [*self.known, (attraction, vector)][-room:]
        doubts = self.grid.failures() + ([] if levels.converged else ["The electrons did not converge."])
        density = single.mesh.wavefunctions(np.linalg.norm(rows, axis=0)) ** 2
        forces = nuclei.forces(single, rows)
        return Landing(float(levels.energies[0]), forces, single.mesh.x, density, levels.evaluations, doubts)

    def remesh(self) -> None:
        """Have the next geometry solved afresh, on a mesh of its own."""
        self.grid = None

    def _start(self, potential: Array) -> Array | None:
        """sum c_k psi_k, where the c_k sum to 1 and make sum c_k V_k as like V as small c_k can."""
        if not self.known:
            return None
        misses = np.array([earlier - potential for earlier, _ in self.known]) / np.linalg.norm(potential)
        distances = np.linalg.norm(misses, axis=1)
        near = distances.argsort()[:BLENDED]
        ridge = 1e-7 + 0.1 * distances.min() ** 2
        shares = np.linalg.solve(
            misses[near] @ misses[near].T + ridge**2 * np.eye(len(near)), np.ones(len(near))
        )
        states = np.array([self.known[index][1] for index in near])
        blend = (shares * np.sign(states @ states[0])) @ states
        return blend * (np.linalg.norm(states[0]) / np.linalg.norm(blend))

    def _ground_state(self, grid: Discretization, discrete: DiscreteProblem, start: Array | None) -> Levels:
        continuum, guess = grid.continuum, None
        scale = continuum.elements.energy_scale(continuum.amplitudes[0])
        if grid.adaptive:
            discrete.reuse_preconditioner(grid.problem)
            start = continuum.levels.vectors[0] if start is None else start
        if start is not None:
            guess = Guess(discrete.energies(start[None]), start[None], np.array([1e-3 * scale]))
        # With factors of H - shift, full accuracy costs no more than a tolerance.
        tolerance = None if discrete.factorable else 100 * self.accuracy * scale
        return grid.solver.lowest_levels(discrete, 1, guess, tolerance)
