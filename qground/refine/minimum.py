"""The lowest state of interacting particles on one mesh."""

from dataclasses import dataclass

from qground.arrays import Array
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.interacting import Interacting, with_interaction
from qground.methods.cg.constrained import ConstrainedGradients
from qground.methods.cg.options import CgOptions
from qground.methods.solver import MethodSpec
from qground.model.problem import Problem
from qground.optimize.driver import Run, Tally
from qground.refine.box import closed
from qground.refine.levels import run_to_end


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
    tally = Tally()
    solver = ConstrainedGradients(functional, MethodSpec("cg", CgOptions(tolerance=tolerance)), tally, guess)
    return run_to_end(solver, tally)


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
