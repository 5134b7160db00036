"""Every kind of method. Importing a solver's module registers it."""

from collections.abc import Iterable

from qground.discretize.equation import Equation
from qground.optimize.registry import MINIMISERS
from qground.solvers.cg import CgOptions, ConjugateGradients
from qground.solvers.genetic.solver import GeneticAlgorithm
from qground.solvers.solver import SOLVERS, MethodSpec, Solver, register
from qground.solvers.variational.solver import Variational

__all__ = ["DEFAULT_EIGENSOLVER", "default_methods", "refining_method", "register", "solver_kinds"]

DEFAULT_EIGENSOLVER = MethodSpec(ConjugateGradients.name, CgOptions.model_construct())
DEFAULT_METHODS = (ConjugateGradients.name, GeneticAlgorithm.name, "anneal")


def solver_kinds() -> dict[str, type[Solver]]:
    """The registered solvers, by name. Each minimiser of qground.optimize is one, working on an ansatz."""
    for name in MINIMISERS:
        if name not in SOLVERS:
            register(type(Variational.__name__, (Variational,), {"name": name}))
    return SOLVERS


def default_methods(equation: Equation | type[Equation]) -> list[str]:
    """The methods that run if the input names none."""
    return [name for name in DEFAULT_METHODS if not solver_kinds()[name].missing(equation)]


def refining_method(methods: Iterable[MethodSpec]) -> MethodSpec:
    """The method that drives the adaptive loop: the first eigensolver that has its default options.

    Other options, such as a budget, might keep the loop from converging.
    """
    plain = (spec for spec in methods if spec.solver.eigensolver and spec.options == type(spec.options)())
    return next(plain, DEFAULT_EIGENSOLVER)
