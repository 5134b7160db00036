"""The Born-Oppenheimer surface: the ground energy, and the forces on the nuclei, wherever those are."""

from dataclasses import dataclass, replace

import numpy as np

from qground.arrays import Array
from qground.interacting import Interacting
from qground.methods.cg.constrained import ConstrainedGradients
from qground.methods.cg.options import CgOptions
from qground.methods.cg.state import Guess
from qground.methods.solver import MethodSpec
from qground.model.problem import Problem
from qground.optimize.driver import Run, Tally, drive
from qground.refine import Discretization, discretize
from qground.refine.adapt import lowest_levels
from qground.refine.interacting import functional_of

ROAMING = 0.4  # of the softening: how far a nucleus may move before the adaptive mesh is found anew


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

    Each geometry's electrons start from those of the last, carried on in a straight line.
    `accuracy` is the error in the energy that cg may leave, over the kinetic energy; the forces' is its root.
    """

    def __init__(self, problem: Problem, accuracy: float = 1e-16) -> None:
        self.problem, self.accuracy = replace(problem, states=1), accuracy
        self.grid: Discretization | None = None
        self.path: list[tuple[Array, Array]] = []  # the positions and the state of the last two calls

    def at(self, positions: Array) -> Landing:
        assert self.problem.nuclei
        nuclei = replace(self.problem.nuclei, positions=tuple(map(float, positions)))
        problem, anchor = self.problem.with_nuclei(nuclei), self.grid and self.grid.problem.nuclei
        roamed = not anchor or np.abs(positions - anchor.positions).max() > ROAMING * nuclei.softening
        if not self.grid or (roamed and self.grid.adaptive):
            self.grid, self.path = discretize(problem), []
        single = self.grid.hamiltonian.for_problem(problem)
        if problem.interaction:
            functional = functional_of(problem, single)
            vector, energy, run = self._interacting(functional, self._start(positions))
            populations = functional.populations(vector)
        else:
            start, guess = self._start(positions), None
            if start is not None:
                energy = float(single.energies(start))
                guess = Guess(np.array([energy]), start[None], np.array([1e-3 * single.energy_scale(start)]))
            run = lowest_levels(single, 1, guess).run
            vector, energy = run.state.vectors[0], float(run.state.energies[0])
            populations = vector**2
        self.path = [*self.path[-1:], (np.array(positions), vector)]
        doubts = self.grid.doubts() + ([] if run.state.converged else ["The electrons did not converge."])
        mesh = single.mesh
        density = mesh.wavefunctions(np.sqrt(populations)) ** 2
        return Landing(
            energy, nuclei.forces(mesh.nodes, populations), mesh.x, density, run.tally.evaluations, doubts
        )

    def _start(self, positions: Array) -> Array | None:
        if len(self.path) < 2:
            return self.path[0][1] if self.path else None
        (earlier, older), (last, vector) = self.path
        stride = last - earlier
        onward = float((positions - last) @ stride / (stride @ stride)) if stride.any() else 0.0
        return vector + np.clip(onward, -1, 2) * (vector - np.sign(vector @ older) * older)

    def _interacting(self, functional: Interacting, start: Array | None) -> tuple[Array, float, Run]:
        assert self.grid and isinstance(anchor := self.grid.functional, Interacting)
        if start is None and self.grid.adaptive:
            start = self.grid.continuum.levels.run.state.best.vector
        if functional.linear and self.grid.adaptive:
            functional.modes = anchor.modes  # they serve only the preconditioner
        scale = float(self.grid.continuum.hamiltonian.energy_scale(self.grid.continuum.levels.vectors[0]))
        tally, options = Tally(), CgOptions(tolerance=100 * self.accuracy * scale)
        run = drive(
            ConstrainedGradients(functional, MethodSpec("cg", options), tally, start),
            Run(tally),
            np.random.default_rng(0),
        )
        if run.stop == "interrupted":
            raise KeyboardInterrupt
        return run.state.best.vector, run.state.best.energy, run
