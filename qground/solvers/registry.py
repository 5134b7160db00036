"""Every kind of method. Solvers are imported when they run, so that a cg-only run never loads numba."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name

from qground.solvers.solver import MethodOptions, Solver


@dataclass(frozen=True)
class Kind:
    """Where a method's options and its solver are, as "module:name"."""

    options_path: str
    solver_path: str

    @cached_property
    def options(self) -> type[MethodOptions]:
        return resolve_name(f"qground.solvers.{self.options_path}")

    @cached_property
    def solver(self) -> type[Solver]:
        return resolve_name(f"qground.solvers.{self.solver_path}")


ON_THE_GRID = {
    "cg": Kind("cg.options:CgOptions", "cg.choice:cg_solver"),
    "ga": Kind("genetic.options:GaOptions", "genetic.solver:GeneticAlgorithm"),
}


class Kinds(Mapping[str, Kind]):
    """The methods on the grid, and every minimiser on an ansatz. Looking up `cg` imports no minimiser."""

    def __getitem__(self, name: str) -> Kind:
        if name in ON_THE_GRID:
            return ON_THE_GRID[name]
        if name != "anneal" and name not in list(self):  # most inputs name it, whether it runs or not
            raise KeyError(name)
        return Kind(f"variational.kinds:{options_name(name)}", "variational.solver:Variational")

    def __iter__(self) -> Iterator[str]:
        yield from ON_THE_GRID
        yield from resolve_name("qground.optimize.registry:MINIMISERS")

    def __len__(self) -> int:
        return sum(1 for _ in self)


def options_name(kind: str) -> str:
    return f"{kind.title().replace('-', '')}Options"


KINDS = Kinds()
