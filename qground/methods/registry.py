"""Every kind of method. Solvers are imported when they run, so that a cg-only run never loads numba."""

from dataclasses import dataclass
from pkgutil import resolve_name

from qground.methods.solver import MethodOptions, Solver


@dataclass(frozen=True)
class Kind:
    """Where a method's options and its solver are, as "module:name"."""

    options_path: str
    solver_path: str

    @property
    def options(self) -> type[MethodOptions]:
        return resolve_name(f"qground.methods.{self.options_path}")

    @property
    def solver(self) -> type[Solver]:
        return resolve_name(f"qground.methods.{self.solver_path}")


KINDS = {
    "cg": Kind("cg.options:CgOptions", "cg.choice:cg_solver"),
    "ga": Kind("ga.options:GaOptions", "ga.solver:GeneticAlgorithm"),
    "anneal": Kind("variational.options:AnnealOptions", "variational.solver:Variational"),
}
DEFAULT_METHODS = ("cg", "ga", "anneal")
