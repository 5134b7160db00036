"""What a minimiser is, and how it is registered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from qground.optimize.arrays import Array
from qground.optimize.driver import Method
from qground.optimize.objective import Objective
from qground.optimize.options import Options


class Minimiser(Method, Protocol):
    """A method at work on one Objective, whose counter holds the best point."""

    def trace(self, state: Any) -> Mapping[str, Array]:
        """What the method has recorded, by name, with one entry for each of its stages."""


@dataclass(frozen=True)
class Entry:
    """`method(objective, options, starts)`. The starts (point, variable) are guesses, the best first.

    There may be none. Only `start` reads them, so a saved state goes on without them.
    """

    options: type[Options]
    method: Callable[[Objective, Any, Array | None], Minimiser]
