"""What the solver needs of a family of trial states."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from qground.optimize.arrays import Array


class Ansatz(Protocol):
    """Trial states with bounded parameters. The number of terms is read off a point's length."""

    sizes: list[int]  # the numbers of terms to work through, while more of them help
    shows_rivals: bool  # whether `levels` goes on above the wanted states

    def prepare(self, announce: Callable[[str], None]) -> None:
        """Load the compiled kernels, if there are any."""

    def bounds(self, terms: int) -> tuple[Array, Array]: ...

    def guesses(self, rng: np.random.Generator, count: int, terms: int, best: Array | None) -> Array:
        """Points to start from. Each extends `best`, the best point with fewer terms, if there is one."""

    def varied(self, point: Array, earlier_terms: int) -> Array:
        """The indices of the parameters to minimise over, when terms have been added to so many."""

    def levels(self, points: Array) -> Array:
        """The energies (point, level) of the trial states, rising; inf where a point gives none."""

    def vectors(self, point: Array) -> Array:
        """The orthonormal trial states (state, node)."""

    def parameters(self, point: Array) -> dict[str, float]:
        """The point as the user reads it."""
