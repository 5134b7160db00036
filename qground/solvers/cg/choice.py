"""One kind, cg, has two solvers: for levels that can be bracketed, and for interacting particles."""

from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.driver import EvaluationCounter
from qground.problems.interacting import Interacting
from qground.solvers.cg.constrained import ConstrainedGradients
from qground.solvers.cg.solver import ConjugateGradients
from qground.solvers.solver import MethodSpec


def cg_solver(
    functional: Hamiltonian | Interacting, spec: MethodSpec, counter: EvaluationCounter
) -> ConjugateGradients | ConstrainedGradients:
    if isinstance(functional, Interacting):
        return ConstrainedGradients(functional, spec, counter)
    return ConjugateGradients(functional, spec, counter)
