"""What refinement finds, and the run of cg that it finds it with."""

from dataclasses import dataclass, field

import numpy as np

from qground.arrays import Array
from qground.discretize.elements import SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.methods.cg.options import CgOptions
from qground.methods.cg.solver import ConjugateGradients
from qground.methods.cg.state import Guess
from qground.methods.solver import MethodSpec
from qground.optimize.driver import Method, Run, Tally, drive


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


def run_to_end(solver: Method, tally: Tally) -> Run:
    """Refinement has no use for half a run, so an interruption ends it too."""
    run = drive(solver, Run(tally), np.random.default_rng(0))
    if run.stop == "interrupted":
        raise KeyboardInterrupt
    return run


def lowest_levels(
    hamiltonian: Hamiltonian, count: int, guess: Guess | None = None, tolerance: float | None = None
) -> Levels:
    tally = Tally()
    solver = ConjugateGradients(
        hamiltonian, MethodSpec("cg", CgOptions(states=count, tolerance=tolerance)), tally, guess
    )
    run = run_to_end(solver, tally)
    return Levels(run.state.energies, run.state.vectors, run.state.energies, run)
