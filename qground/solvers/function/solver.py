"""The solver that runs a function: a generator of trial vectors, or a function that returns one."""

import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, cast

import numpy as np
from pydantic import create_model

from qground.discretize.discrete import EPSILON, Solution
from qground.discretize.equation import Capability
from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, EvaluationCounter, State
from qground.optimize.errors import InputError
from qground.solvers.added import described, unwrapped
from qground.solvers.function.problem import OutOfBudget, VectorProblem, WrongVector, as_vector, normalise
from qground.solvers.solver import MethodFailed, MethodOptions, Solver

# Without a budget, a run gets some seconds' worth of work. A longer grid gets less, down to a floor.
DEFAULT_WORK, DEFAULT_NODES, LEAST_WORK = 100_000, 1000, 2000
# A generator no longer gains if this many vectors have brought nothing, and twice as many as came before.
PATIENCE = 1000
NO_GAIN = 16 * EPSILON  # of the energy: a smaller fall may be rounding
KEY_TYPES = {bool: bool, str: str, float: float, int: int | float}  # by the type of a parameter's default
RESERVED_KEYS = frozenset({"kind", "formula", "parameters", "control"})


@dataclass(kw_only=True)
class FunctionState(State):
    best: Array | None = None  # the lowest vector that was handed back, normalised
    energy: float = math.inf
    handed_back: int = 0
    last_gain: int = 0  # how many had been handed back when the energy last fell below `next_gain`
    next_gain: float = math.inf


class FunctionSolver(Solver):
    """A step takes one vector from the function. An evaluation is one call of energy, apply or gradient."""

    function: ClassVar[Callable[..., Any]]
    resumable = False  # a function's local variables cannot be saved

    @classmethod
    def options_type(cls) -> type[MethodOptions]:
        return _options_type(cls)

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if (self.options.states or 1) > 1:
            raise InputError(f"states = {self.options.states}: it finds only the ground state. Leave it out.")
        self.vectors: Iterator[Any] | None = None
        self.evaluated = EvaluationCounter(self.counter.limit)

    @property
    def default_work(self) -> float:
        if self.options.max_evaluations or self.options.max_seconds:
            return math.inf
        return max(DEFAULT_WORK * min(DEFAULT_NODES / self.problem.size, 1), LEAST_WORK)

    def start(self, rng: np.random.Generator) -> FunctionState:
        return FunctionState(rng=rng)

    def step(self, state: FunctionState) -> FunctionState:
        try:
            handed_back = self._next_vectors(state)
        except OutOfBudget as stop:
            raise cast(BudgetSpent, stop.__cause__) from None
        except (Exception, SystemExit) as error:
            raise MethodFailed(described(error)) from error
        finally:
            self._count()
        for vector in handed_back:
            self._take(state, vector)
        if state.done and state.best is None:
            raise MethodFailed("it ended without handing back a vector. Yield or return one.")
        state.done |= state.handed_back - state.last_gain >= max(PATIENCE, 2 * state.last_gain)
        return state

    def _next_vectors(self, state: FunctionState) -> list[Any]:
        """Run the function up to its next vector, or to its end."""
        if self.vectors is None:
            problem = VectorProblem(self.problem, self.evaluated, self._report)
            given = {key: getattr(self.options, key) for key in _keys(type(self).function)}
            keys = {key: value for key, value in given.items() if value is not None}
            returned = type(self).function(problem, state.rng, **keys)
            if not isinstance(returned, Iterator):
                state.done = True
                return [] if returned is None else [returned]
            self.vectors = returned
        try:
            return [next(self.vectors)]
        except StopIteration as end:
            state.done = True
            return [] if end.value is None else [end.value]

    def _count(self) -> None:
        """The energies that a function asks for show its progress, as well as those that it hands back."""
        self.counter.record(self.evaluated.evaluations - self.counter.evaluations, self.evaluated.value)

    def _report(self) -> None:
        self._count()
        self.report()

    def _take(self, state: FunctionState, given: Any) -> None:
        state.handed_back += 1
        it = f"its vector number {state.handed_back:,} is" if self.vectors else "it returned"
        try:
            vector = as_vector(given, self.problem.size, self.problem.mesh.dtype)
        except WrongVector as error:
            raise MethodFailed(f"{it} {error}.") from None
        if not math.isfinite(normalise(vector)):
            if np.any(given):
                raise MethodFailed(f"{it} an array with NaN or inf in it. Look for a step that is too long.")
            raise MethodFailed(f"{it} an array of zeros, which is no state. Hand back one that has a norm.")
        energy = float(self.problem.unmetered.energies(vector))  # qground's check is not the method's work
        self.counter.record(0, energy)
        if energy < state.energy:
            state.best, state.energy = vector, energy
        if energy < state.next_gain:
            state.last_gain, state.next_gain = state.handed_back, energy - NO_GAIN * abs(energy)

    def solution(self, state: FunctionState | None) -> Solution | None:
        """If the run was cut short, the function had no chance to hand back the lowest that it has seen."""
        seen_lower = state is not None and (not state.done and self.evaluated.value < state.energy)
        best = self.evaluated.point if state is None or seen_lower else state.best
        return None if best is None else Solution(best[None])


def solver_for(
    function: Callable[..., Any],
    name: str | None = None,
    deterministic: bool = False,
    needs: tuple[Capability, ...] = (),
) -> type[FunctionSolver]:
    """A kind of solver for this function, by default under the function's name. It is not registered."""
    inner = unwrapped(function)
    own_name = str(getattr(function, "__name__", getattr(inner, "__name__", type(inner).__name__))).strip(
        "<>"
    )
    try:
        with suppress(ValueError):  # a compiled function may have no signature
            inspect.signature(function).bind(None, None)
    except TypeError as error:
        raise InputError(
            f"method {name or own_name!r}: it cannot be called with two arguments ({error}). "
            f"Define it as {own_name}(problem, rng), with defaults for any further parameters."
        ) from None
    members = {
        "name": name or own_name,
        "function": staticmethod(function),
        "deterministic": deterministic,
        "needs": (*Solver.needs, *needs),
    }
    return type(own_name, (FunctionSolver,), members)


def _keys(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The parameters after `problem` and `rng` that an input can set: those with a plain default."""
    with suppress(ValueError):
        further = list(inspect.signature(function).parameters.values())[2:]
        return {
            it.name: it
            for it in further
            if isinstance(it.default, tuple(KEY_TYPES))
            and it.kind != it.POSITIONAL_ONLY
            and not (it.name in RESERVED_KEYS or it.name.startswith("_") or it.name in dir(MethodOptions))
            and not (isinstance(it.default, float) and not math.isfinite(it.default))
        }
    return {}


@cache
def _options_type(solver: type[FunctionSolver]) -> type[MethodOptions]:
    fields: dict[str, Any] = {}
    for key, it in _keys(solver.function).items():
        if key not in MethodOptions.model_fields:
            declared = hasattr(it.annotation, "__metadata__")  # as Annotated[int, Field(...)]
            fields[key] = (
                it.annotation
                if declared
                else next(to for of, to in KEY_TYPES.items() if isinstance(it.default, of)),
                it.default,
            )
    return create_model("FunctionOptions", __base__=MethodOptions, **fields)
