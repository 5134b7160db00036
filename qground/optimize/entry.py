"""The interface of a minimiser, and the entry that registers it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from qground.optimize.arrays import Array
from qground.optimize.driver import Method
from qground.optimize.objective import Objective
from qground.optimize.options import Options


class Minimiser(Method, Protocol):
    """A method that minimises one Objective. The objective's counter holds the best point."""

    def trace(self, state: Any) -> Mapping[str, Array]:
        """Return the method's records by name, each with one entry for each stage or generation."""


@dataclass(frozen=True, eq=False)
class BaseMinimiser:
    """The constructor that the built-in minimisers share, and an empty trace."""

    objective: Objective
    options: Any
    starts: Array | None = None

    def trace(self, state: Any) -> dict[str, Array]:
        return {}


@dataclass(frozen=True)
class Entry:
    """A minimiser and its options. Pass it to `minimize` as `method`, or add it to `MINIMISERS`.

    Parameters
    ----------
    options : subclass of Options
        The method's own keys.
    method : callable
        `method(objective, options, starts)` builds a Minimiser. `starts` is None or an array (point,
        variable) of guesses, best first. Only `start` may read it, as a resumed run does not get it.

    Examples
    --------
    >>> from qground.optimize import minimize
    >>> from qground.optimize.sampling import RandomWalk, WalkOptions
    >>> round(minimize(lambda x: x[0] ** 2 + 1, [2], method=Entry(WalkOptions, RandomWalk)).fun, 6)
    1.0
    """

    options: type[Options]
    method: Callable[[Objective, Any, Array | None], Minimiser]
