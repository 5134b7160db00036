"""What refinement finds, and the run of cg that it finds it with."""

from dataclasses import dataclass, field

import numpy as np

from qground.discretize.elements import SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, Method, Run, drive
from qground.solvers.cg.options import CgOptions
from qground.solvers.cg.solver import ConjugateGradients
from qground.solvers.cg.state import Guess
from qground.solvers.solver import MethodSpec


@dataclass(frozen=True, eq=False)
class Levels:
    """The lowest levels, and cg's run that found them.

    With an interaction, the vector is the root of the density, and `outermost` the last particle's level.
    """

    energies: Array
    vectors: Array
    outermost: Array
    run: Run


@dataclass(frozen=True, eq=False)
class Refined:
    """The finest solution, how far its levels may be from the continuum's, and how far they were allowed."""

    hamiltonian: SpectralElements
    levels: Levels
    errors: Array
    tolerances: Array
    evaluations: int  # of all the passes
    trouble: str = ""  # why a tolerance was missed
    warnings: list[str] = field(default_factory=list)


def run_to_end(solver: Method, counter: EvaluationCounter) -> Run:
    """Refinement has no use for half a run, so an interruption ends it too."""
    run = drive(solver, Run(counter), np.random.default_rng(0))
    if run.stop == "interrupted":
        raise KeyboardInterrupt
    return run


def lowest_levels(
    hamiltonian: Hamiltonian, count: int, guess: Guess | None = None, tolerance: float | None = None
) -> Levels:
    counter = EvaluationCounter()
    solver = ConjugateGradients(
        hamiltonian, MethodSpec("cg", CgOptions(states=count, tolerance=tolerance)), counter, guess
    )
    run = run_to_end(solver, counter)
    return Levels(run.state.energies, run.state.vectors, run.state.energies, run)
