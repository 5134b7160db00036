"""`minimize`: any minimiser on an ordinary function, with SciPy's conventions."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from qground.optimize.arguments import (
    choose,
    generator,
    read_function,
    read_options,
    read_start,
    read_tolerance,
    read_value,
)
from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, EvaluationCounter, Run, State, drive
from qground.optimize.entry import Entry
from qground.optimize.errors import InputError
from qground.optimize.local.loop import Local
from qground.optimize.objective import Objective
from qground.optimize.options import shown
from qground.optimize.registry import MINIMISERS
from qground.optimize.result import summarise

JACOBIANS = (None, False, True, "2-point", "3-point")


def minimize(
    f: Callable[..., Any],
    x0: Any = None,
    method: str | Entry | None = "nelder-mead",
    args: Any = (),
    jac: Callable[..., Any] | bool | str | None = None,
    bounds: Any = None,
    tol: float | None = None,
    seed: Any = 0,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise f(x, *args), and return the best point seen as `x`, `fun`, `nfev`, `success` and `message`.

    `x0` may be None where all `bounds` are finite. `jac` is the gradient's function, True if f returns
    (value, gradient), "2-point" for forward differences, or else central ones are taken. `tol` is the
    smallest gain in f worth working for. `options` holds `max_evaluations`, `max_seconds` and the
    method's own keys. The result also has `njev`, the `history` of (evaluations, seconds, best value),
    and a `trace` if the method records one.
    """
    entry = method if isinstance(method, Entry) else choose(method, MINIMISERS, "nelder-mead")
    budget, own = read_options(options, entry.options)
    start, low, high = read_start(x0, bounds)
    run = Run(EvaluationCounter(budget.max_evaluations or math.inf))
    user = UserFunction(f, args, jac, low, high, budget.max_seconds)
    centre = None if start is None else start[user.free]
    objective = user.objective(run.counter, read_tolerance(tol), centre)
    trace: Mapping[str, Array] = {}
    doubt = None
    if user.free.any():
        minimiser = entry.method(objective, own, None if centre is None else centre[None])
        drive(minimiser, run, generator(seed))
        trace = minimiser.trace(run.state) if run.state else {}
        doubt = _doubt(minimiser, run) if isinstance(minimiser, Local) else None
    else:
        objective.at(np.empty(0))
        run.state, run.stop = State(rng=generator(seed), converged=True), "finished"
    best = next(x for x in (run.counter.point, centre, np.mean(objective.region, axis=0)) if x is not None)
    history = np.array(run.history.rows).reshape(-1, 3)
    recorded = {"trace": dict(trace)} if trace else {}  # SciPy cannot print a result with an empty dict
    return summarise(run, user.whole(best), doubt, njev=user.gradients, history=history, **recorded)


def _doubt(method: Local, run: Run) -> str | None:
    """Points that agree show only that a local method has stopped. Test the place, as the budget allows."""
    counter, doubt = run.counter, None
    if run.stop == "finished" and run.state.converged:
        with suppress(BudgetSpent):
            doubt = method.doubt(run.state, run.history.rows[0][2] - counter.value)
        run.history.rows[-1] = (counter.evaluations, run.seconds, counter.value)
    return doubt


class UserFunction:
    """f and its gradient over batches, and over only those variables that their bounds leave free."""

    def __init__(
        self, f: Callable[..., Any], args: Any, jac: Any, low: Array, high: Array, seconds: float | None
    ) -> None:
        if not (callable(jac) or (isinstance(jac, str | bool | None) and jac in JACOBIANS)):
            raise InputError(f"jac = {shown(jac)}: give a function, True, '2-point', '3-point' or None.")
        self.f, self.args, self.jac = read_function(f, "f"), args if isinstance(args, tuple) else (args,), jac
        self.low, self.high, self.free = low, high, low < high
        self.deadline = perf_counter() + (seconds or math.inf)
        self.calls = self.gradients = 0
        self.latest: dict[bytes, Any] = {}  # with jac=True, the gradients that came with the last batch

    def objective(self, counter: EvaluationCounter, resolution: float, centre: Array | None) -> Objective:
        def gradients(points: Array) -> Array:
            if self.jac is True and any(point.tobytes() not in self.latest for point in points):
                objective(points)
            return np.array([self._gradient(point) for point in points])

        jac = gradients if self.jac is True or callable(self.jac) else None
        low, high = self.low[self.free], self.high[self.free]
        objective = Objective(
            self._values, low, high, counter, resolution, centre, jac, self.jac == "2-point"
        )
        return objective

    def whole(self, point: Array) -> Array:
        """A new array, which f may keep or change."""
        x = self.low.copy()
        x[self.free] = point
        return x

    def _values(self, points: Array) -> Array:
        values, self.latest = [], {}
        for point in points:
            if self.calls and perf_counter() > self.deadline:
                break
            self.calls += 1
            value = self.f(self.whole(point), *self.args)
            if self.jac is True:
                if not (isinstance(value, tuple | list) and len(value) == 2):
                    raise InputError(f"f returned {shown(value)}: with jac=True, return (value, gradient).")
                value, self.latest[point.tobytes()] = value[0], np.array(value[1])
            values.append(read_value(value))
        return np.array(values)

    def _gradient(self, point: Array) -> Array:
        self.gradients += 1
        given = self.latest[point.tobytes()] if self.jac is True else self.jac(self.whole(point), *self.args)
        try:
            slopes = np.asarray([] if given is None else given, dtype=float).ravel()
        except (TypeError, ValueError):
            slopes = np.empty(0)
        if slopes.size != self.free.size:
            raise InputError(
                f"jac gave {shown(given)}: give one slope for each of {self.free.size} variables."
            )
        return slopes[self.free]
