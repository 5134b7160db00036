"""The lowest state of interacting particles on one mesh."""

from dataclasses import dataclass

from qground.discretize.adaptive.box import closed
from qground.discretize.adaptive.levels import run_to_end
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, Run
from qground.problems.interacting import Interacting, with_interaction
from qground.problems.problem import Problem
from qground.solvers.cg.constrained import ConstrainedGradients
from qground.solvers.cg.options import CgOptions
from qground.solvers.solver import MethodSpec


@dataclass(frozen=True, eq=False)
class Minimum:
    """The lowest state of a functional on spectral elements, and cg's run that found it."""

    functional: Interacting
    elements: SpectralElements
    run: Run

    @property
    def vector(self) -> Array:
        return self.run.state.best.vector

    @property
    def energy(self) -> float:
        return self.run.state.best.energy


def functional_of(problem: Problem, single: Hamiltonian) -> Interacting:
    assert problem.interaction
    return with_interaction(
        single, problem.interaction, problem.nuclei.repulsion() if problem.nuclei else 0.0
    )


def descend(functional: Interacting, guess: Array | None, tolerance: float | None) -> Run:
    """Plain cg, run to its end."""
    counter = EvaluationCounter()
    solver = ConstrainedGradients(
        functional, MethodSpec("cg", CgOptions(tolerance=tolerance)), counter, guess
    )
    return run_to_end(solver, counter)


def minimise(
    problem: Problem,
    partition: Partition,
    order: int,
    earlier: Minimum | None,
    tolerance: float | None,
) -> Minimum:
    """Start from an earlier state if there is one, which may be on another mesh."""
    elements = SpectralElements(closed(problem, (partition.edges[0], partition.edges[-1])), partition, order)
    functional, guess = functional_of(problem, elements), None
    if earlier:
        guess = functional.carried_over(
            earlier.functional, earlier.vector, lambda rows: elements.resampled(earlier.elements, rows)
        )
    return Minimum(functional, elements, descend(functional, guess, tolerance))
