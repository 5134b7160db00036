"""Bracketing a level from below by counting (Sylvester's law of inertia).

A factorization of H - shift counts the levels below the shift. While no more than k lie there, the
shift is a lower bound on level k, and the factor is a positive preconditioner for that level.
"""

import math
from dataclasses import dataclass

from qground.discretize.banded import Factor
from qground.discretize.hamiltonian import SHIFT_GROWTH, Hamiltonian

MAX_TRIES = 4  # factorizations in one step; after so many failures, a descent step gains more


@dataclass
class Bracket:
    """lower < level number `index` < upper, to within the rounding of the factorizations."""

    index: int
    lower: float
    upper: float = math.inf

    def try_shift(self, hamiltonian: Hamiltonian, shift: float) -> Factor | None:
        """The factor, if the shift is below the level. Either way the bracket narrows."""
        factor = hamiltonian.factor_for_level(shift, self.index)
        if factor:
            self.lower = shift
        else:
            self.upper = min(self.upper, shift)
        return factor

    def first_factor(self, hamiltonian: Hamiltonian, level: float, distance: float) -> Factor:
        """A factor at `distance` below a guess of the level, or as much further below as is needed."""
        room = level - self.lower
        while not (factor := self.try_shift(hamiltonian, level - distance)):
            if not math.isfinite(distance):
                raise FloatingPointError("H - shift has no factorization at any shift")
            far = room > SHIFT_GROWTH**2 * distance  # then the geometric mean is the longer step
            distance = math.sqrt(distance) * math.sqrt(room) if far else SHIFT_GROWTH * distance
        return factor

    def nearer_factor(self, hamiltonian: Hamiltonian, energy: float, distance: float) -> Factor | None:
        """A factor nearer to the level, if one is found: `distance` below the energy, or by bisection."""
        for _ in range(MAX_TRIES):
            if energy - distance >= self.upper:  # known to be too near, so try a geometric mean
                distance = max(2 * (energy - self.upper), math.sqrt(distance * (energy - self.lower)))
            middle = (self.lower + min(energy, self.upper)) / 2
            if factor := self.try_shift(hamiltonian, max(energy - distance, middle)):
                return factor
        return None
