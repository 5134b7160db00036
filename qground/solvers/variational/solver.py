"""The solver that minimises the energy over the parameters of an ansatz: `svm`, or any of the minimisers."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qground.discretize.discrete import Record, Solution
from qground.discretize.equation import Capability, Equation
from qground.optimize.errors import InputError
from qground.solvers.solver import MethodOptions, Solver
from qground.solvers.variational.ansatz import Ansatz
from qground.solvers.variational.options import VariationalOptions, gaussian_defaults, kind_options
from qground.solvers.variational.search import Search, SearchState


class Variational(Solver):
    """Joins an ansatz to a search. Each is imported only by the runs that need it."""

    needs = (Capability.ONE_FUNCTION, Capability.MATRIX_FORM)

    @classmethod
    def options_type(cls) -> type[VariationalOptions]:
        return kind_options(cls.name)

    @classmethod
    def parse_options(cls, keys: Mapping[str, Any], place: str, equation: Equation) -> MethodOptions:
        defaults = gaussian_defaults(cls.name, keys, linear=Capability.LINEAR in equation.capabilities)
        return super().parse_options({**defaults, **keys}, place, equation)

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if (states := self.options.states or 1) > (nodes := self.problem.mesh.nodes.size):
            raise InputError(f"states = {states}: the grid holds only {nodes}. Lower it, or refine the grid.")
        self.ansatz = self._ansatz()
        self.search = self._search_type()(self.ansatz, self.counter)

    def _ansatz(self) -> Ansatz:
        if self.options.ansatz == "gaussians":
            from qground.solvers.variational.gaussians import Gaussians

            return Gaussians(self.problem, self.spec)
        from qground.solvers.variational.sampled import Basis, FormulaAnsatz

        return (Basis if self.options.ansatz == "basis" else FormulaAnsatz)(self.problem, self.spec)

    def _search_type(self) -> type[Search]:
        if getattr(self.options, "control", None) == "random":
            from qground.solvers.variational.draws import RandomDraws

            return RandomDraws
        if self.options.restarts:
            from qground.solvers.variational.restarts import Restarts

            return Restarts
        from qground.solvers.variational.growth import Growth
        from qground.solvers.variational.svm import StochasticVariational

        return StochasticVariational if self.spec.kind == "svm" else Growth

    def start(self, rng: np.random.Generator) -> SearchState:
        self.ansatz.charge_set_up()
        state = self.search.first_state(rng)
        state.cached = self.ansatz.cached
        return state

    def step(self, state: SearchState) -> SearchState:
        if state.cached is not self.ansatz.cached:  # the run has been resumed
            self.ansatz.restore(state.cached)
        self.search.step(state)
        state.cached = self.ansatz.cached
        state.done &= not (self.search.spends_all_work and state.energy.point is not None)
        return state

    def progress(self, state: SearchState) -> float | None:
        """It is not known beforehand how many terms will help."""
        return 1.0 if state.done else None

    def solution(self, state: SearchState | None) -> Solution | None:
        if state is None or state.energy.point is None:
            return None
        parameters = self.ansatz.parameters(state.energy.point)
        records = {
            "parameters": Record(np.array(list(parameters.values())), ("parameter",)),
            "parameter_names": Record(np.array(list(parameters)), ("parameter",)),
        }
        for name, parts in self.search.traces(state).items():
            if parts[0].size:
                dimension = "energy" if name.endswith(("temperature", "energy")) else "none"
                records[name] = Record(np.concatenate(parts), ("stage",), dimension)
        with self.ansatz.account.meter.paused():
            return Solution(self.ansatz.vectors(state.energy.point), records)
