"""One kind, cg, has two solvers: for levels that can be bracketed, and for interacting particles."""

from qground.discretize.hamiltonian import Hamiltonian
from qground.interacting import Interacting
from qground.methods.cg.constrained import ConstrainedGradients
from qground.methods.cg.solver import ConjugateGradients
from qground.methods.solver import MethodSpec
from qground.optimize.driver import Tally


def cg_solver(
    functional: Hamiltonian | Interacting, spec: MethodSpec, tally: Tally
) -> ConjugateGradients | ConstrainedGradients:
    if isinstance(functional, Interacting):
        return ConstrainedGradients(functional, spec, tally)
    return ConjugateGradients(functional, spec, tally)
