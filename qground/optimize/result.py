"""What `minimize` and `minimize_scalar` return."""

import math
from typing import Any

from scipy.optimize import OptimizeResult

from qground.optimize.driver import Run

MESSAGES = {
    "converged": "The stopping rule was met.",
    "finished": "The method ran its course without meeting its stopping rule.",
    "max_evaluations": "The budget of evaluations was spent. Raise max_evaluations to go on.",
    "max_seconds": "The budget of time was spent. Raise max_seconds to go on.",
    "not finite": "f was not finite at any point tried. Check f, the start and the bounds.",
    "edge": "It stopped at the edge of a region where f is not finite, and f may fall further along that "
    "edge. Give the edge as a bound, or use nelder-mead.",
    "stalled": "It stopped where f still falls: at a saddle or a kink, in noise, or led by a wrong jac. "
    "Check jac, start again from x, or use another method.",
}


def summarise(run: Run, x: Any, doubt: str | None = None, **more: Any) -> OptimizeResult:
    """`status` is the place of the message in MESSAGES, so that 0 is success, as in SciPy."""
    if run.stop == "interrupted":
        raise KeyboardInterrupt
    if run.stop == "max_evaluations" and run.counter.remaining:  # a batch was cut short by the clock
        run.stop = "max_seconds"
    ending = (doubt or "converged") if run.stop == "finished" and run.state.converged else str(run.stop)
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
