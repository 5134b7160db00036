"""Every kind of method. Importing a solver's module registers it, which most runs need for few of them."""

from functools import wraps

from qground.discretize.equation import Equation
from qground.solvers.cg import CgOptions, ConjugateGradients
from qground.solvers.slicing import Slicing, SlicingOptions
from qground.solvers.solver import SOLVERS, Kind, MethodSpec, Solver
from qground.solvers.solver import register as add_solver

DEFAULT_EIGENSOLVER = MethodSpec(ConjugateGradients.name, CgOptions.model_construct())
SLICING = MethodSpec(Slicing.name, SlicingOptions.model_construct())
DEFAULT_METHODS = (ConjugateGradients.name, "ga", "anneal")


def solver_kinds() -> dict[str, type[Solver]]:
    """The registered solvers, by name. Each minimiser of qground.optimize is one, working on an ansatz."""
    import qground.solvers.genetic.solver  # noqa: F401
    from qground.optimize.registry import MINIMISERS
    from qground.solvers.variational.solver import Variational

    for name in MINIMISERS:
        if name not in SOLVERS:
            add_solver(type(Variational.__name__, (Variational,), {"name": name}))
    return SOLVERS


def is_kind(name: str) -> bool:
    return name in SOLVERS or name in DEFAULT_METHODS or name in solver_kinds()


def find_solver(kind: str) -> type[Solver]:
    return SOLVERS.get(kind) or solver_kinds()[kind]


@wraps(add_solver)
def register(solver: Kind) -> Kind:
    solver_kinds()  # the built-in names are taken first
    return add_solver(solver)


def default_methods(equation: Equation | type[Equation]) -> list[str]:
    """The methods that run if the input names none."""
    return [name for name in DEFAULT_METHODS if not find_solver(name).missing(equation)]


def refining_method(equation: Equation) -> MethodSpec:
    """The method that drives the adaptive loop: the quickest eigensolver that supports the problem."""
    return DEFAULT_EIGENSOLVER if Slicing.missing(equation) else SLICING
