"""Any minimiser of qground.optimize, at work on the parameters of any ansatz."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np

from qground.arrays import Array
from qground.discretize.functional import Functional
from qground.errors import InputError
from qground.methods.solver import Finding, MethodSpec
from qground.methods.variational.ansatz import Ansatz
from qground.methods.variational.options import VariationalOptions
from qground.model.result import Record
from qground.optimize.driver import State, Tally
from qground.optimize.objective import Objective
from qground.optimize.registry import MINIMISERS, Minimiser

# Imported when they are used, as only the Gaussians need numba.
FAMILIES = {"gaussians": "gaussians:Gaussians", "basis": "basis:Basis", "formula": "formula:FormulaAnsatz"}
GUESSES = 256  # tried at the start of each round; the minimiser starts from the best
PATIENCE = 3  # rounds in a row that must gain nothing before the search ends
# A gain is nothing below this fraction of the tolerance. An overlap of 0.999 needs an error of a
# thousandth of the gap to the next level, and that gap may be as small as the tolerance.
NOTHING = 2e-3


@dataclass
class Round:
    """One run of the minimiser, with a fixed number of terms."""

    terms: int
    before: float  # the best value when the round began
    point: Array  # its starting point,
    varied: Array  # of which these parameters move
    resolution: float = 0.0
    tally: Tally = field(default_factory=Tally)
    search: Any = None  # the minimiser's state


@dataclass(kw_only=True)
class VariationalState(State):
    """`value` is the least mean of the levels so far, and `point` holds its parameters."""

    value: float = math.inf
    point: Array | None = None
    rounds: list[Round] = field(default_factory=list)


class Variational:
    """Minimise the energy over an ansatz, then again with more terms, for as long as they help.

    For several states the mean of their levels is minimised. Each is an upper bound on its own level.
    """

    def __init__(self, functional: Functional, spec: MethodSpec, tally: Tally) -> None:
        self.functional, self.tally = functional, tally
        self.options, self.method = cast(VariationalOptions, spec.options), MINIMISERS[spec.kind].method
        states, nodes = self.options.states or 1, functional.mesh.nodes.size
        if states > nodes:
            raise InputError(f"states = {states}: the grid holds only {nodes}. Lower it, or refine the grid.")
        family = resolve_name(f"{__package__}.{FAMILIES[self.options.ansatz]}")
        self.ansatz: Ansatz = family(functional, self.options, spec.trial)

    def prepare(self, announce: Callable[[str], None]) -> None:
        self.ansatz.prepare(announce)

    def start(self, rng: np.random.Generator) -> VariationalState:
        """A first few guesses, no more than any budget allows, so that there is always a finding."""
        state = VariationalState(rng=rng)
        self._guess(state, int(min(8, self.tally.remaining)) or 1)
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
        guesses = self.ansatz.guesses(state.rng, count, terms, state.point if state.rounds else None)
        opening = Round(terms, state.value, guesses[0], np.arange(guesses.shape[1]))
        values = self._objective(state, opening)(guesses)
        return opening, guesses[np.argsort(values, kind="stable")]

    def _next_round(self, state: VariationalState) -> Round:
        opening, guesses = self._guess(state, GUESSES)
        new = Round(opening.terms, opening.before, guesses[0].copy(), opening.varied)
        if len(self.ansatz.sizes) == 1:
            new.resolution = self._nothing(state) / 1000
        elif not state.rounds:
            new.resolution = self._nothing(state) * 1000
        else:  # the guesses show what there is to gain, and later rounds take up what this one leaves
            new.resolution = max(self._nothing(state) / 10, 0.03 * (new.before - state.value))
            new.varied = self.ansatz.varied(new.point, state.rounds[-1].terms)
        new.search = self._minimiser(state, new, guesses[:, new.varied]).start(state.rng)
        return new

    def _decide(self, state: VariationalState) -> None:
        """After a round: stop if the last few gained nothing, or if there are no more terms to add."""
        recent = state.rounds[1:][-PATIENCE:]
        settled = len(recent) == PATIENCE and recent[0].before - state.value < PATIENCE * self._nothing(state)
        state.converged = settled or (len(self.ansatz.sizes) == 1 and state.rounds[0].search.converged)
        state.done = settled or len(state.rounds) == len(self.ansatz.sizes) or state.point is None

    def _nothing(self, state: VariationalState) -> float:
        """The gain in energy that is too small to work for."""
        if state.point is None:
            return 0.0
        scale = self.functional.energy_scale(self.ansatz.vectors(state.point)[0])
        tolerance = min(self.options.relative_tolerance * scale, self.options.tolerance or math.inf)
        return max(NOTHING * tolerance, 4 * math.ulp(state.value))

    def _objective(self, state: VariationalState, current: Round) -> Objective:
        """The mean level as a function of the round's varied parameters."""

        def mean_level(values: Array) -> Array:
            points = np.repeat(current.point[None], len(values), axis=0)
            points[:, current.varied] = values
            levels = self.ansatz.levels(points)
            means = levels.sum(axis=1) / levels.shape[1]
            best = means.argmin()
            if means[best] < state.value:
                state.value, state.point = float(means[best]), points[best].copy()
                self.tally.value = float(levels[best, 0])
            self.tally.record(len(points))
            return means

        low, high = self.ansatz.bounds(current.terms)
        current.tally.limit = current.tally.evaluations + self.tally.remaining
        return Objective(
            mean_level, low[current.varied], high[current.varied], current.tally, current.resolution
        )

    def _minimiser(self, state: VariationalState, current: Round, starts: Array | None = None) -> Minimiser:
        return self.method(self._objective(state, current), self.options, starts)

    def progress(self, state: VariationalState) -> float | None:
        """It is not known beforehand how many terms will help."""
        return 1.0 if state.done else None

    def finding(self, state: VariationalState | None) -> Finding | None:
        if state is None or state.point is None:
            return None
        parameters = self.ansatz.parameters(state.point)
        records = {
            "parameters": Record(np.array(list(parameters.values())), ("parameter",)),
            "parameter_names": Record(np.array(list(parameters)), ("parameter",)),
        }
        return Finding(self.ansatz.vectors(state.point), records | self._stages(state))

    def _stages(self, state: VariationalState) -> dict[str, Record]:
        """The minimiser's traces from all rounds, end to end, with the number of terms at each stage."""
        columns: dict[str, list[Array]] = {}
        for past in state.rounds:
            trace = dict(self._minimiser(state, past).trace(past.search))
            if trace and len(self.ansatz.sizes) > 1:
                name, column = next(iter(trace.items()))
                trace[f"{name.partition('/')[0]}/terms"] = np.full(column.size, past.terms)
            for name, column in trace.items():
                columns.setdefault(name, []).append(column)
        return {
            name: Record(
                np.concatenate(parts),
                ("stage",),
                "energy" if name.endswith(("temperature", "energy")) else "none",
            )
            for name, parts in columns.items()
            if parts[0].size
        }
