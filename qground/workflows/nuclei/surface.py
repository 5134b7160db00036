"""The Born-Oppenheimer surface: the ground energy, and the forces on the nuclei, wherever those are."""

from dataclasses import dataclass, replace

import numpy as np

from qground.discretize.adaptive import Discretization, discretize
from qground.discretize.adaptive.forces import hellmann_feynman
from qground.discretize.adaptive.levels import lowest_levels
from qground.discretize.adaptive.minimum import descend, functional_of
from qground.optimize.arrays import Array
from qground.optimize.driver import Run
from qground.problems.interacting import Interacting
from qground.problems.problem import Problem
from qground.solvers.cg.state import Guess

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
        self.known: list[tuple[Array, Array]] = []  # earlier potentials, each with its state

    def at(self, positions: Array) -> Landing:
        assert self.problem.nuclei
        nuclei = replace(self.problem.nuclei, positions=tuple(map(float, positions)))
        problem, anchor = self.problem.with_nuclei(nuclei), self.grid and self.grid.problem.nuclei
        roamed = not anchor or np.abs(positions - anchor.positions).max() > ROAMING * nuclei.softening
        if not self.grid or (roamed and self.grid.adaptive):
            self.grid, self.known = discretize(problem), []
        single = self.grid.hamiltonian.for_problem(problem)
        attraction = nuclei.attraction(single.mesh.nodes)
        start = self._start(attraction)
        if problem.interaction:
            functional = functional_of(problem, single)
            vector, energy, run = self._interacting(functional, start)
            rows = functional.rows(vector)
        else:
            guess = None
            if start is not None:
                energy = float(single.energies(start))
                guess = Guess(np.array([energy]), start[None], np.array([1e-3 * single.energy_scale(start)]))
            run = lowest_levels(single, 1, guess).run
            vector, energy = run.state.vectors[0], float(run.state.energies[0])
            rows = vector[None]
        if start is None or run.counter.evaluations > 1:  # a start that needed no work teaches nothing
            room = min(REMEMBERED, max(2, MEMORY // vector.nbytes))
            self.known = [*self.known, (attraction, vector)][-room:]
        doubts = self.grid.doubts() + ([] if run.state.converged else ["The electrons did not converge."])
        density = single.mesh.wavefunctions(np.linalg.norm(rows, axis=0)) ** 2
        forces = hellmann_feynman(nuclei, single, rows)
        return Landing(energy, forces, single.mesh.x, density, run.counter.evaluations, doubts)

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

    def _interacting(self, functional: Interacting, start: Array | None) -> tuple[Array, float, Run]:
        assert self.grid
        anchor = self.grid.functional
        assert isinstance(anchor, Interacting)
        if start is None and self.grid.adaptive:
            start = self.grid.continuum.levels.run.state.best.vector
        if functional.linear and self.grid.adaptive:
            functional.modes = anchor.modes  # they serve only the preconditioner
        scale = float(self.grid.continuum.hamiltonian.energy_scale(self.grid.continuum.levels.vectors[0]))
        run = descend(functional, start, 100 * self.accuracy * scale)
        return run.state.best.vector, run.state.best.energy, run
