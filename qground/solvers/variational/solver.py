"""Any minimiser of qground.optimize, at work on the parameters of any ansatz."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qground.discretize.discrete import DiscreteProblem, Guess, Solution
from qground.discretize.equation import Capability, Equation
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.optimize.entry import Minimiser
from qground.optimize.errors import InputError
from qground.optimize.objective import Objective
from qground.optimize.registry import MINIMISERS
from qground.solvers.solver import MethodOptions, MethodSpec, Solver
from qground.solvers.variational.ansatz import Ansatz
from qground.solvers.variational.kinds import condensate_defaults, kind_options
from qground.solvers.variational.options import VariationalOptions
from qground.solvers.variational.rounds import NO_RIVAL, NOTHING, Round, VariationalState, pull

GUESSES = 256  # tried at the start of each round; the minimiser starts from the best


def _family(name: str) -> Callable[..., Ansatz]:
    """Each is imported when it is used, since the Gaussians load numba."""
    if name == "gaussians":
        from qground.solvers.variational.gaussians import Gaussians

        return Gaussians
    from qground.solvers.variational.basis import Basis
    from qground.solvers.variational.formula import FormulaAnsatz

    return Basis if name == "basis" else FormulaAnsatz


class Variational(Solver):
    """Minimise the energy over an ansatz, then again with more terms, for as long as they help.

    For several states the mean of their levels is minimised. Each is an upper bound on its own level.
    """

    needs = (Capability.ONE_FUNCTION, Capability.MATRIX_FORM)

    @classmethod
    def options_type(cls) -> type[VariationalOptions]:
        return kind_options(cls.name)

    @classmethod
    def parse_options(cls, keys: Mapping[str, Any], place: str, equation: Equation) -> MethodOptions:
        linear = Capability.LINEAR in equation.capabilities
        return super().parse_options(
            keys if linear else {**condensate_defaults(cls.name, keys), **keys}, place, equation
        )

    def __init__(
        self,
        functional: DiscreteProblem,
        spec: MethodSpec,
        counter: EvaluationCounter,
        guess: Guess | None = None,
    ) -> None:
        super().__init__(functional, spec, counter, guess)
        self.functional, self.method = functional, MINIMISERS[spec.kind].method
        self.states = states = self.options.states or 1
        if states > (nodes := functional.mesh.nodes.size):
            raise InputError(f"states = {states}: the grid holds only {nodes}. Lower it, or refine the grid.")
        self.ansatz: Ansatz = _family(self.options.ansatz)(functional, self.options, spec.trial)

    def prepare(self, announce: Callable[[str], None]) -> None:
        self.ansatz.prepare(announce)

    def start(self, rng: np.random.Generator) -> VariationalState:
        """A first few guesses, no more than any budget allows, so that there is always a finding."""
        state = VariationalState(rng=rng)
        self._guess(state, int(min(8, self.counter.remaining)) or 1)
        return state

    def step(self, state: VariationalState) -> VariationalState:
        if not state.rounds or state.rounds[-1].search.done:
            state.rounds.append(self._next_round(state))
        else:
            latest = state.rounds[-1]
            latest.search.rng = state.rng  # a saved state may come back with two copies of it
            latest.search = self._minimiser(state, latest).step(latest.search)
        if state.rounds[-1].search.done:
            self._decide(state)
        return state

    def _guess(self, state: VariationalState, count: int) -> tuple[Round, Array]:
        """The next round with all of its parameters free, and guesses for it, the best first."""
        terms = self.ansatz.sizes[len(state.rounds)]
        guesses = self.ansatz.guesses(state.rng, count, terms, state.lead.point if state.rounds else None)
        new = Round(terms, guesses[0], np.arange(guesses.shape[1]), state.coupling, state.lead.value)
        new.pull = state.rounds[-1].pull if state.coupling else 0.0
        guesses = guesses[np.argsort(self._objective(state, new)(guesses), kind="stable")]
        new.point, new.counter = guesses[0].copy(), EvaluationCounter()
        return new, guesses

    def _next_round(self, state: VariationalState) -> Round:
        new, guesses = self._guess(state, GUESSES)
        tolerance = self._tolerance(state)
        if len(self.ansatz.sizes) == 1:
            new.resolution = 1e-6 * tolerance
        elif not state.rounds:
            new.resolution = tolerance
        else:  # the guesses show what there is to gain, and later rounds take up what this one leaves
            new.resolution = max(0.1 * NOTHING * tolerance, 0.03 * (new.before - state.lead.value))
            new.varied = self.ansatz.varied(new.point, state.rounds[-1].terms)
        new.search = self._minimiser(state, new, guesses[:, new.varied]).start(state.rng)
        return new

    def _decide(self, state: VariationalState) -> None:
        """After the first round, look out for rival wells; when that stalls, go by the energy alone."""
        latest, tolerance = state.rounds[-1], self._tolerance(state)
        if len(self.ansatz.sizes) == 1:
            state.converged = latest.search.converged
        elif len(state.rounds) == 1:
            state.coupling = tolerance if self.ansatz.shows_rivals else 0.0
        elif not state.coupling:
            state.converged = state.stalled(2, NOTHING * tolerance)
        elif state.stalled(3, NO_RIVAL * tolerance):
            state.coupling, state.lead.value = 0.0, state.lead.value + latest.pull
        state.done = state.converged or len(state.rounds) == len(self.ansatz.sizes) or not tolerance

    def _tolerance(self, state: VariationalState) -> float:
        """The default tolerance, or the user's if that is tighter. Zero if no state has been found."""
        if state.lowest.point is None:
            return 0.0
        scale = self.functional.energy_scale(self.ansatz.vectors(state.lowest.point)[0])
        tolerance = min(self.options.relative_tolerance * scale, self.options.tolerance or math.inf)
        return max(tolerance, 4 * math.ulp(state.lowest.value) / NOTHING)

    def _objective(self, state: VariationalState, current: Round) -> Objective:
        """The score, the mean level less the pull of its rivals, as a function of the varied parameters."""

        def score(values: Array) -> Array:
            points = np.repeat(current.point[None], len(values), axis=0)
            points[:, current.varied] = values
            levels = self.ansatz.levels(points)
            scores = means = levels[:, : self.states].sum(axis=1) / self.states
            if current.coupling:
                scores = means - pull(levels[:, self.states - 1 :], current.coupling) / self.states
            lowest, lead = means.argmin(), scores.argmin()
            if scores[lead] < state.lead.value:
                current.pull = float(means[lead] - scores[lead])
            state.lead.record(0, scores[lead], points[lead])
            state.lowest.record(0, means[lowest], points[lowest])
            self.counter.record(len(points), levels[:, 0].min())
            return scores

        low, high = (bound[current.varied] for bound in self.ansatz.bounds(current.terms))
        current.counter.limit = current.counter.evaluations + self.counter.remaining
        return Objective(score, low, high, current.counter, current.resolution)

    def _minimiser(self, state: VariationalState, current: Round, starts: Array | None = None) -> Minimiser:
        return self.method(self._objective(state, current), self.options, starts)

    def progress(self, state: VariationalState) -> float | None:
        """It is not known beforehand how many terms will help."""
        return 1.0 if state.done else None

    def solution(self, state: VariationalState | None) -> Solution | None:
        if state is None or state.lowest.point is None:
            return None
        parameters = self.ansatz.parameters(state.lowest.point)
        records = {
            "parameters": Record(np.array(list(parameters.values())), ("parameter",)),
            "parameter_names": Record(np.array(list(parameters)), ("parameter",)),
        }
        return Solution(self.ansatz.vectors(state.lowest.point), records | self._stages(state))

    def _stages(self, state: VariationalState) -> dict[str, Record]:
        """The minimiser's traces from all rounds, end to end, with the number of terms at each stage."""
        columns: dict[str, list[Array]] = {}
        for past in state.rounds:
            trace = dict(self._minimiser(state, past).trace(past.search))
            if trace and len(self.ansatz.sizes) > 1:
                name, column = next(iter(trace.items()))
                trace[f"{name.partition('/')[0]}/terms"] = np.full(column.size, past.terms)
            for name, column in trace.items():
                # A score is recorded on the scale on which the round's best point has its true energy.
                columns.setdefault(name, []).append(column + past.pull if name.endswith("energy") else column)
        return {
            name: Record(
                np.concatenate(parts),
                ("stage",),
                "energy" if name.endswith(("temperature", "energy")) else "none",
            )
            for name, parts in columns.items()
            if parts[0].size
        }
