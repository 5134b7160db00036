"""Closing in on a level from below.

A factorization of H - shift counts the levels below the shift. While no more than k lie there, the
shift is a lower bound on level k, and the factor is a positive preconditioner for that level.
"""

import math
from dataclasses import dataclass

from qground.discretize.functional import Factor
from qground.discretize.hamiltonian import Hamiltonian


@dataclass
class Bracket:
    """lower < level number `index` < ceiling, up to the rounding of the factorizations."""

    index: int
    lower: float
    ceiling: float = math.inf

    def attempt(self, hamiltonian: Hamiltonian, shift: float) -> Factor | None:
        factor = hamiltonian.factor_for_level(shift, self.index)
        if factor:
            self.lower = shift
        else:
            self.ceiling = min(self.ceiling, shift)
        return factor

    def open(self, hamiltonian: Hamiltonian, level: float, distance: float) -> Factor:
        """The first factor: `distance` below a guess of the level, or as much further as it takes."""
        room = level - self.lower
        while not (factor := self.attempt(hamiltonian, level - distance)):
            if not math.isfinite(distance):
                raise FloatingPointError("H - shift has no factorization at any shift")
            distance = math.sqrt(distance) * math.sqrt(room) if room > 16 * distance else 4 * distance
        return factor

    def tighten(self, hamiltonian: Hamiltonian, energy: float, distance: float) -> Factor | None:
        """A factor nearer to the level, if one is found: `distance` below the energy, or by bisection."""
        for _ in range(4):
            if energy - distance >= self.ceiling:
                distance = max(2 * (energy - self.ceiling), math.sqrt(distance * (energy - self.lower)))
            middle = (self.lower + min(energy, self.ceiling)) / 2
            if factor := self.attempt(hamiltonian, max(energy - distance, middle)):
                return factor
        return None
