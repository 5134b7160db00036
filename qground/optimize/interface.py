"""`minimize` and `minimize_scalar`: the minimisers on an ordinary function, with SciPy's conventions."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from qground.optimize import arguments
from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, EvaluationCounter, Run, State, drive
from qground.optimize.entry import Entry
from qground.optimize.line import SEARCHES, Line, ScalarSearch
from qground.optimize.local.loop import Local
from qground.optimize.objective import EPSILON
from qground.optimize.options import Options
from qground.optimize.registry import MINIMISERS

# The position of a message is the result's `status`, so 0 is success, as in SciPy.
MESSAGES = {
    "converged": "The stopping rule was met.",
    "finished": "The method ended without meeting its stopping rule.",
    "max_evaluations": "The budget of evaluations was spent. Raise max_evaluations to go on.",
    "max_seconds": "The budget of time was spent. Raise max_seconds to go on.",
    "not finite": "f was not finite at any point tried. Check f, the start and the bounds.",
    "edge": "It stopped at the edge of a region where f is not finite, and f may fall further along that "
    "edge. Give the edge as a bound, or use nelder-mead.",
    "stalled": "It stopped where f still falls, because of a saddle, a kink, noise or a wrong jac. "
    "Check jac, start again from x, or use another method.",
}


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
    """Minimise a function of one or more variables.

    Parameters
    ----------
    f : callable
        `f(x, *args)` returns a number. NaN and both infinities count as worse than any number.
    x0 : array_like, optional
        The starting point. It may be None if all bounds are finite.
    method : str or Entry
        A name such as "newton", "polak-ribiere" or "anneal". `qground methods` lists them all.
    args : tuple
        Further arguments of `f` and `jac`.
    jac : callable, True or str, optional
        The gradient `jac(x, *args)`, or True if `f` returns (value, gradient), or "2-point" for
        forward differences. The default is central differences.
    bounds : sequence of (low, high), or scipy.optimize.Bounds, optional
        None stands for no bound, and equal ends fix a variable. `f` is never called outside the bounds.
    tol : float, optional
        The smallest decrease of `f` that matters. By default each method uses its own stopping rule.
    seed : int or numpy.random.Generator
        The same seed gives the same run.
    options : dict, optional
        `max_evaluations`, `max_seconds` and the method's own keys.

    Returns
    -------
    scipy.optimize.OptimizeResult
        x, fun
            The best point that was evaluated, and its value.
        success, status, message
            Whether the stopping rule was met (status 0), or else why the run ended.
        nfev, njev, nit
            The numbers of calls of `f`, of gradients from `jac`, and of steps.
        history
            An array with a row (evaluations, seconds, best value) for each step.
        trace
            Only for annealing and evolution: a dict of arrays, with an entry for each stage or generation.

    Examples
    --------
    >>> result = minimize(lambda x: (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2, [-1.2, 1])
    >>> result.success, result.x.round(6)
    (True, array([1., 1.]))
    """
    entry = method if isinstance(method, Entry) else arguments.choose(method, MINIMISERS, "nelder-mead")
    budget, method_options = arguments.read_options(options, entry.options)
    start, low, high = arguments.read_start(x0, bounds)
    run = Run(EvaluationCounter(budget.max_evaluations or math.inf))
    user = arguments.UserFunction(f, args, jac, low, high, budget.max_seconds)
    centre = None if start is None else start[user.free]
    objective = user.objective(run.counter, arguments.read_tolerance(tol), centre)
    trace: Mapping[str, Array] = {}
    failure = None
    if user.free.any():
        minimiser = entry.method(objective, method_options, None if centre is None else centre[None])
        drive(minimiser, run, arguments.read_seed(seed))
        trace = minimiser.trace(run.state) if run.state else {}
        failure = _check_minimum(minimiser, run) if isinstance(minimiser, Local) else None
    else:  # the bounds fix every variable
        objective.at(np.empty(0))
        run.state, run.stop = State(rng=arguments.read_seed(seed), converged=True), "finished"
    best = next(x for x in (run.counter.point, centre, np.mean(objective.region, axis=0)) if x is not None)
    history = np.array([row[:3] for row in run.history.rows]).reshape(-1, 3)  # no work is counted here
    recorded = {"trace": dict(trace)} if trace else {}  # SciPy cannot print a result with an empty dict
    return _result(run, user.full_point(best), failure, njev=user.gradients, history=history, **recorded)


def minimize_scalar(
    f: Callable[..., Any],
    bracket: Any = None,
    bounds: Any = None,
    args: Any = (),
    method: str | None = "brent",
    tol: float | None = None,
    options: Mapping[str, Any] | None = None,
    jac: Callable[..., Any] | None = None,
) -> OptimizeResult:
    """Find a local minimum of a function of one variable.

    Parameters
    ----------
    f : callable
        `f(x, *args)` returns a number.
    bracket : sequence of float, optional
        Two points to search downhill from, or three of which the middle one is lowest.
    bounds : (low, high), optional
        `f` is never called on or beyond them.
    args : tuple
        Further arguments of `f` and `jac`.
    method : {"brent", "golden", "parabolic", "bisection"}
        How the bracket is narrowed.
    tol : float, optional
        The relative precision of x. The default is sqrt(eps), within which f changes only by rounding.
    options : dict, optional
        `max_evaluations` and `max_seconds`.
    jac : callable, optional
        The derivative `jac(x, *args)`, which "bisection" uses in place of differences.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `success`, `status`, `message`, `nfev` and `nit`, as for `minimize`.

    Examples
    --------
    >>> round(minimize_scalar(math.cos, bounds=(0, 5)).x, 5)
    3.14159
    """
    search = arguments.choose(method, SEARCHES, "brent")
    budget, _ = arguments.read_options(options, Options)
    f, jac = arguments.read_function(f, "f"), None if jac is None else arguments.read_function(jac, "jac")
    low, high = arguments.read_interval(bounds)
    first_points = arguments.read_bracket(bracket, low, high)
    run = Run(EvaluationCounter(budget.max_evaluations or math.inf))
    user = arguments.UserFunction(
        lambda x, *args: f(x.item(), *args), args, None, *arguments.read_bounds(None, 1), budget.max_seconds
    )
    objective = user.objective(run.counter, 0.0, None)
    line = Line(lambda t: objective.at(np.array([t])), low, high, jac and (lambda t: jac(t, *user.args)))
    precision = arguments.read_tolerance(tol) or EPSILON**0.5
    drive(ScalarSearch(line, search, first_points, precision), run, np.random.default_rng(0))
    return _result(run, line.best)


def _check_minimum(method: Local, run: Run) -> str | None:
    """Test whether a converged local method is at a minimum, if the budget allows. None means no failure."""
    counter, failure = run.counter, None
    if run.stop == "finished" and run.state.converged:
        with suppress(BudgetSpent):
            failure = method.check_minimum(run.state, run.history.rows[0][2] - counter.value)
        run.history.rows[-1] = run.row
    return failure


def _result(run: Run, x: Any, failure: str | None = None, **more: Any) -> OptimizeResult:
    """Describe a run in SciPy's form. `failure` is a key of MESSAGES that overrides convergence."""
    if run.stop == "interrupted":
        raise KeyboardInterrupt
    if run.stop == "max_evaluations" and run.counter.remaining:  # the time ran out within a batch
        run.stop = "max_seconds"
    ending = (failure or "converged") if run.stop == "finished" and run.state.converged else str(run.stop)
    ending = ending if math.isfinite(run.counter.value) else "not finite"
    return OptimizeResult(
        x=x,
        fun=run.counter.value,
        nfev=run.counter.evaluations,
        nit=max(run.history.steps - 1, 0),
        success=ending == "converged",
        status=list(MESSAGES).index(ending),
        message=MESSAGES[ending],
        **more,
    )
