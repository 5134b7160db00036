"""Brackets on the levels, by bisection on the number of levels below an energy (Sylvester's law)."""

import math
from bisect import bisect_left, bisect_right

from qground.discretize.hamiltonian import Hamiltonian

GROWTH = 4  # of the step, in search of an energy above a level
FAR_APART = 1e4  # a bracket this many times wider than its nearer end's energy is bisected geometrically
# The first bracket about a hint, over the hint's height above V; its growth while it misses; the attempts.
HINT_WIDTH, HINT_GROWTH, HINT_ATTEMPTS = 1e-7, 100, 4
HINT_GAP = 0.01  # of that height: a count here often shows at once that the lowest level is alone


class Counts:
    """Every count made so far. Level i lies between `lower(i)` and `upper(i)`, to a factor's rounding."""

    def __init__(self, hamiltonian: Hamiltonian, hint: float | None) -> None:
        self.hamiltonian, self.size = hamiltonian, hamiltonian.potential.size
        self.energies, self.counts = [hamiltonian.lower_bound, math.inf], [0, self.size]
        if hint is not None and self.energies[0] < hint < math.inf:
            height = hint - self.energies[0]
            width = HINT_WIDTH * height
            for _ in range(HINT_ATTEMPTS):
                if not self.below(hint - width) and self.below(hint + width):
                    self.below(hint + HINT_GAP * height)
                    break
                width *= HINT_GROWTH
        if self.upper(0) == math.inf:  # no element of the diagonal is below the lowest level
            self.below(float(hamiltonian.bands[0].real.min()))

    def below(self, energy: float) -> int:
        """The number of levels below an energy. It rises with the energy, whatever rounding does."""
        place = bisect_left(self.energies, energy)
        if place == 0 or self.energies[place] == energy:
            return self.counts[place]
        least, most = self.counts[place - 1 : place + 1]
        count = least if least == most else min(max(self.hamiltonian.levels_below(energy), least), most)
        self.energies.insert(place, energy)
        self.counts.insert(place, count)
        return count

    def lower(self, level: int) -> float:
        return self.energies[bisect_right(self.counts, level) - 1]

    def upper(self, level: int) -> float:
        return self.energies[bisect_right(self.counts, level)] if level >= 0 else -math.inf

    def width(self, level: int) -> float:
        return self.upper(level) - self.lower(level)

    def bisect(self, level: int) -> None:
        """Narrow a level's bracket by one count."""
        lower, upper, box = self.lower(level), self.upper(level), self.hamiltonian.box_energy
        if upper == math.inf:
            last_step = lower - self.energies[max(len(self.energies) - 3, 0)]
            self.below(lower + GROWTH * max(last_step, box, math.ulp(lower)))
            return
        nearer = min(lower, upper, key=abs)  # beside a pole or a wall, the other end is enormous
        step = min((upper - lower) / 2, math.sqrt((upper - lower) * FAR_APART * (abs(nearer) + box)))
        self.below(lower + step if nearer == lower else upper - step)
