"""Any minimiser of qground.optimize as a method: it minimises the energy over the parameters of an ansatz.

As in the stochastic variational method, the basis grows by the best of many random guesses, and a
minimisation then refines it. Several states minimise their mean level. Each level is an upper bound.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qground.discretize.discrete import Record, Solution
from qground.discretize.equation import Capability, Equation
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, State
from qground.optimize.entry import Minimiser
from qground.optimize.errors import InputError
from qground.optimize.objective import Objective
from qground.optimize.registry import MINIMISERS
from qground.solvers.solver import MethodOptions, Solver
from qground.solvers.variational.ansatz import Ansatz
from qground.solvers.variational.options import VariationalOptions, gaussian_defaults, kind_options
from qground.solvers.variational.repulsion_kernels import level_repulsion

FIRST_GUESSES, GUESSES = 8, 256  # a few at once, so that any budget gives a state; then these for each size
# A search has stalled when so many sizes average less than this gain, in tolerances. An overlap of 0.999
# needs an error of a thousandth of the gap to the next level, and that gap may be as small as the tolerance.
ENERGY_STALL, NO_GAIN = 2, 2e-3
MERIT_STALL, NO_MERIT_GAIN = 3, 1e-2
ONLY_RESOLUTION = 1e-6  # in tolerances, if there is only one size, since nothing follows to improve on it
MIN_RESOLUTION, GAIN_RESOLUTION = 0.1 * NO_GAIN, 0.03  # else coarse, since later sizes gain what is left
ROUNDING_ULPS = 4  # a gain must exceed the rounding of the energy


@dataclass
class Minimisation:
    """One run of the minimiser, with a fixed number of terms."""

    terms: int
    point: Array  # where it starts
    varied: Array  # the indices of the parameters that move
    coupling: float  # t in `level_repulsion`; zero if the merit is the energy alone
    first_merit: float  # the best merit before it began
    resolution: float = 0.0
    repulsion: float = 0.0  # energy less merit, at the point of best merit
    counter: EvaluationCounter = field(default_factory=EvaluationCounter)
    search: Any = None  # the minimiser's state


@dataclass(kw_only=True)
class VariationalState(State):
    energy: EvaluationCounter = field(default_factory=EvaluationCounter)  # the lowest mean level: the answer
    merit: EvaluationCounter = field(default_factory=EvaluationCounter)  # the next size extends its point
    coupling: float = 0.0  # for the next size
    runs: list[Minimisation] = field(default_factory=list)

    def stalled(self, count: int, gain: float) -> bool:
        """Whether the last `count` runs, all with the present merit, averaged less than this gain."""
        recent = [run for run in self.runs[1:][-count:] if run.coupling == self.coupling]
        return len(recent) == count and recent[0].first_merit - self.merit.value < count * gain


class Variational(Solver):
    """Minimises a merit function, the mean level less the level repulsion, with more and more terms."""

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
        self.states = states = self.options.states or 1
        if states > (nodes := self.problem.mesh.nodes.size):
            raise InputError(f"states = {states}: the grid holds only {nodes}. Lower it, or refine the grid.")
        if self.options.ansatz == "gaussians":
            from qground.solvers.variational.gaussians import Gaussians  # a cg run needs none of it

            self.ansatz: Ansatz = Gaussians(self.problem, self.spec)
        else:
            from qground.solvers.variational.sampled import Basis, FormulaAnsatz  # few runs need them

            family = Basis if self.options.ansatz == "basis" else FormulaAnsatz
            self.ansatz = family(self.problem, self.spec)

    def start(self, rng: np.random.Generator) -> VariationalState:
        state = VariationalState(rng=rng)
        self._guess(state, int(min(FIRST_GUESSES, self.counter.remaining)) or 1)
        return state

    def step(self, state: VariationalState) -> VariationalState:
        if not state.runs or state.runs[-1].search.done:
            state.runs.append(self._next_run(state))
        else:
            run = state.runs[-1]
            run.search.rng = state.rng  # a saved state may come back with two copies of it
            run.search = self._minimiser(state, run).step(run.search)
        if state.runs[-1].search.done:
            self._check_convergence(state)
        return state

    def _guess(self, state: VariationalState, count: int) -> tuple[Minimisation, Array]:
        """The next run with all of its parameters free, and guesses for it, the best first."""
        terms = self.ansatz.sizes[len(state.runs)]
        guesses = self.ansatz.guesses(state.rng, count, terms, state.merit.point if state.runs else None)
        run = Minimisation(terms, guesses[0], np.arange(guesses.shape[1]), state.coupling, state.merit.value)
        run.repulsion = state.runs[-1].repulsion if state.coupling else 0.0
        guesses = guesses[np.argsort(self._objective(state, run)(guesses), kind="stable")]
        run.point, run.counter = guesses[0].copy(), EvaluationCounter()
        return run, guesses

    def _next_run(self, state: VariationalState) -> Minimisation:
        run, guesses = self._guess(state, GUESSES)
        tolerance = self._tolerance(state)
        if state.runs:
            guessed_gain = run.first_merit - state.merit.value
            run.resolution = max(MIN_RESOLUTION * tolerance, GAIN_RESOLUTION * guessed_gain)
            run.varied = self.ansatz.varied(run.point, state.runs[-1].terms)
        else:
            run.resolution = ONLY_RESOLUTION * tolerance if len(self.ansatz.sizes) == 1 else tolerance
        run.search = self._minimiser(state, run, guesses[:, run.varied]).start(state.rng)
        return run

    def _check_convergence(self, state: VariationalState) -> None:
        """Level repulsion is on from the second run until the merit stalls. Then the energy must stall."""
        run, tolerance = state.runs[-1], self._tolerance(state)
        if len(self.ansatz.sizes) == 1:
            state.converged = run.search.converged
        elif len(state.runs) == 1:
            state.coupling = tolerance if self.ansatz.has_higher_levels else 0.0
        elif not state.coupling:
            state.converged = state.stalled(ENERGY_STALL, NO_GAIN * tolerance)
        elif state.stalled(MERIT_STALL, NO_MERIT_GAIN * tolerance):
            state.coupling, state.merit.value = 0.0, state.merit.value + run.repulsion
        state.done = state.converged or len(state.runs) == len(self.ansatz.sizes) or not tolerance

    def _tolerance(self, state: VariationalState) -> float:
        """The default tolerance, or the user's if that is tighter. Zero if no state has been found."""
        if state.energy.point is None:
            return 0.0
        scale = self.problem.energy_scale(self.ansatz.vectors(state.energy.point)[0])
        tolerance = min(self.options.relative_tolerance * scale, self.options.tolerance or math.inf)
        return max(tolerance, ROUNDING_ULPS * math.ulp(state.energy.value) / NO_GAIN)

    def _objective(self, state: VariationalState, run: Minimisation) -> Objective:
        def merit(values: Array) -> Array:
            points = np.repeat(run.point[None], len(values), axis=0)
            points[:, run.varied] = values
            levels = self.ansatz.levels(points)
            merits = means = levels[:, : self.states].sum(axis=1) / self.states
            if run.coupling:
                merits = means - level_repulsion(levels[:, self.states - 1 :], run.coupling) / self.states
            lowest, best = means.argmin(), merits.argmin()
            if merits[best] < state.merit.value:
                run.repulsion = float(means[best] - merits[best])
            state.merit.record(0, merits[best], points[best])
            state.energy.record(0, means[lowest], points[lowest])
            self.counter.record(len(points), levels[:, 0].min())
            return merits

        low, high = (np.tile(bound, run.terms)[run.varied] for bound in (self.ansatz.low, self.ansatz.high))
        run.counter.limit = run.counter.evaluations + self.counter.remaining
        return Objective(merit, low, high, run.counter, run.resolution)

    def _minimiser(
        self, state: VariationalState, run: Minimisation, starts: Array | None = None
    ) -> Minimiser:
        return MINIMISERS[self.spec.kind].method(self._objective(state, run), self.options, starts)

    def progress(self, state: VariationalState) -> float | None:
        """It is not known beforehand how many terms will help."""
        return 1.0 if state.done else None

    def solution(self, state: VariationalState | None) -> Solution | None:
        if state is None or state.energy.point is None:
            return None
        parameters = self.ansatz.parameters(state.energy.point)
        records = {
            "parameters": Record(np.array(list(parameters.values())), ("parameter",)),
            "parameter_names": Record(np.array(list(parameters)), ("parameter",)),
        }
        for name, parts in self._traces(state).items():
            if parts[0].size:
                dimension = "energy" if name.endswith(("temperature", "energy")) else "none"
                records[name] = Record(np.concatenate(parts), ("stage",), dimension)
        return Solution(self.ansatz.vectors(state.energy.point), records)

    def _traces(self, state: VariationalState) -> dict[str, list[Array]]:
        """The minimiser's trace from each run, with the number of terms at each stage if that grows."""
        traces: dict[str, list[Array]] = {}
        for run in state.runs:
            trace = dict(self._minimiser(state, run).trace(run.search))
            if trace and len(self.ansatz.sizes) > 1:
                name, column = next(iter(trace.items()))
                trace[f"{name.partition('/')[0]}/terms"] = np.full(column.size, run.terms)
            for name, column in trace.items():
                # A merit is shifted so that the run's best point has its true energy.
                shifted = column + run.repulsion if name.endswith("energy") else column
                traces.setdefault(name, []).append(shifted)
        return traces
