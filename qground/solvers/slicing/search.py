"""Finding consecutive levels by counts and Rayleigh quotient iteration.

A factorization of H - shift counts the levels below the shift, and so brackets each level. It also gives
a step of inverse iteration, u <- (H - shift)^-1 u. The next shift is the energy of u if that lies in the
level's bracket, and otherwise the bracket is bisected. A level is accepted once its residual is down to
rounding, and a count shows that no level has been skipped.
"""

import math
import sys
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from qground.discretize.band_kernels import Factorization
from qground.discretize.discrete import Guess
from qground.discretize.hamiltonian import FACTOR_ROUNDING, Hamiltonian
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.solvers.slicing.condensed import Condensed
from qground.solvers.slicing.vector_kernels import Iteration

# These are in units of a level's rounding error in a factorization.
CLUSTER = 100  # inverse iteration alone does not keep closer levels orthogonal
MARGIN = 2  # a shift keeps this far from a level
AIM = 0.01  # for the residual, where a step is cheap; real rounding errors are well below their bound
ISOLATED = 1e8  # rounding mixes a level this far away into a state by under 1e-8

MAX_SHIFTS = 200  # for one level; bisection alone reaches rounding in far fewer
# In a tight cluster, or where V is very slightly uneven, a state may not fit a bracket that has shrunk to
# rounding. The error that is allowed, and reported, then grows by this factor with each shift.
LOOSENING, MAX_LOOSENING = 1.5, 1e4
MAX_BISECTIONS = 64  # in a row, without a step of inverse iteration
QUICK = 0.03  # while each step cuts the residual by this factor, a new factorization would not pay
WIDE = 8  # a bracket that spans this factor in magnitude is bisected geometrically


class Brackets:
    """The shifts that have been tried, in rising order, with the number of levels below each."""

    def __init__(self, lower_bound: float) -> None:
        self.shifts, self.counts = [lower_bound, math.inf], [0, sys.maxsize]

    def add(self, shift: float, count: int) -> None:
        place = bisect_right(self.shifts, shift)
        self.shifts.insert(place, shift)
        self.counts.insert(place, count)

    def of(self, index: int) -> tuple[float, float]:
        """The shifts on either side of a level."""
        place = bisect_right(self.counts, index)
        return self.shifts[place - 1] if place else -math.inf, self.shifts[place]


@dataclass(eq=False)
class Slice:
    """Consecutive levels, as the factorizations see them."""

    vectors: Array
    energies: list[float]
    rounding: list[float]  # how far rounding may have moved each; inf if the search failed
    lower_bounds: list[float]  # for each level, and then for the next one


class Search:
    """The search for the levels from `first` on. `known` holds some of those just below it, or none."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        form: Condensed,
        counter: EvaluationCounter,
        indices: range,
        known: Slice | None = None,
    ) -> None:
        self.hamiltonian, self.form, self.counter, self.indices = hamiltonian, form, counter, indices
        mesh, self.scale = hamiltonian.mesh, hamiltonian.box_energy
        self.energies, self.rounding = ([*known.energies], [*known.rounding]) if known else ([], [])
        self.offset = indices.start - len(self.energies)  # the level that row 0 holds
        self.rows = np.empty((indices.stop - self.offset + 1, form.sizes.size))
        if known:
            self.rows[: len(known.vectors)] = known.vectors.view(float)
            form.transform(self.rows[: len(known.vectors)], to_nodes=False)
        self.paired, self.ring = mesh.dtype is complex, mesh.ring
        self.symmetric = hamiltonian.symmetric and not self.paired
        mirror = form.sizes.size - (not self.ring)
        self.iteration = Iteration(self.rows, form.sizes, self.scale, self.paired, mirror)
        self.factors, self.brackets = Factorization(form.band), Brackets(hamiltonian.lower_bound)
        self.image = self.rows[-1]
        if known and known.lower_bounds[-1] > hamiltonian.lower_bound:
            self.brackets.add(known.lower_bounds[-1], indices.start)

    def run(self, guess: Guess | None) -> None:
        for index in self.indices:
            if guess and index < len(guess.energies):
                shift = float(guess.energies[index] - guess.uncertainties[index])
            else:
                shift = self._predicted()
            energy, rounding = self._find(index, shift)
            self.energies.append(energy)
            self.rounding.append(rounding)

    def result(self) -> Slice:
        """The levels that have been found, without the known ones."""
        first, count = self.indices.start - self.offset, len(self.energies)
        vectors = self.rows[first:count]
        self.form.transform(vectors, to_nodes=True)
        bounds = [self.brackets.of(self.offset + row)[0] for row in range(first, count + 1)]
        vectors = vectors.view(complex) if self.paired else vectors
        return Slice(vectors, self.energies[first:], self.rounding[first:], bounds)

    def _predicted(self) -> float:
        """Extrapolate from every second level, since levels often come in pairs."""
        found = self.energies
        if len(found) >= 6:
            return 3 * (found[-2] - found[-4]) + found[-6]
        return 2 * found[-1] - found[-2] if len(found) >= 2 else math.nan

    def _count(self, shift: float) -> int:
        count = self.factors.factor(shift) // (1 + self.paired)
        self.brackets.add(shift, count)
        return count

    def _find(self, index: int, shift: float) -> tuple[float, float]:
        """Put the level's state in its row. Return its energy, and the rounding error of that."""
        row, fresh, loosened, energy = index - self.offset, True, 1.0, shift
        alternating = self.symmetric and not self.ring  # level k has k nodes
        for attempt in range(MAX_SHIFTS):
            if fresh:
                shift = self._shift_beside(index, shift)
                self.iteration.randomise(row, index + attempt * self.indices.stop, index == 0)
                parity = (-1.0) ** index if alternating else 0.0
            else:
                self._count(shift)
            energy, residual, rounding = self._iterate(index, shift, parity, fresh)
            rounding *= loosened
            if residual <= rounding and self.symmetric and not parity:
                parity = self.iteration.parity(row)
                energy, residual, _ = self._iterate(index, shift, parity, True)
            if residual <= rounding and self._confirm(index, energy, rounding):
                return energy, rounding
            lower, upper = self.brackets.of(index)
            narrow = upper - lower <= 2 * MARGIN * rounding
            if narrow and loosened < MAX_LOOSENING and abs(energy - lower) < MAX_LOOSENING * rounding:
                shift, loosened, fresh = lower - MARGIN * rounding, LOOSENING * loosened, False
                continue
            if narrow:  # the high levels of a coarse grid need not alternate in parity
                alternating, loosened = False, 1.0
            # Some level lies within the residual of the energy. If that cannot be this one, start again.
            low, high = max(lower, energy - residual), min(upper, energy + residual)
            fresh = narrow or not (low < high and rounding < residual < math.inf)
            shift = energy - MARGIN * rounding
            shift = math.nan if fresh else shift if lower < energy < upper else (low + high) / 2
        return energy, math.inf

    def _shift_beside(self, index: int, shift: float) -> float:
        """Factor at this shift, or else bisect, until the shift has the level as a neighbour. Return it."""
        found, growth = self.energies, 2.0
        step = max(self.scale, (found[-1] - found[0]) / len(found) if found else 0)
        for _ in range(MAX_BISECTIONS):
            lower, upper = self.brackets.of(index)
            if unbounded := not lower < shift < upper and upper == math.inf:
                step, growth = growth * max(step, FACTOR_ROUNDING * abs(lower)), 2 * growth
                shift = lower + step
            elif not lower < shift < upper:
                shift = _middle(lower, upper, self.scale)
            resolved = upper - lower <= (self.rounding[-1] if found else FACTOR_ROUNDING * abs(lower))
            above = self._count(shift) - index  # the levels from this one on that the shift has passed
            if above == 1 or (above == 0 and not unbounded) or resolved:
                break
        return shift

    def _iterate(self, index: int, shift: float, parity: float, twice: bool) -> tuple[float, float, float]:
        """Inverse iteration with the present factor. Return the energy, its residual and its rounding."""
        row = first_lower = index - self.offset
        if row:
            bound = self.brackets.of(index)[0] - CLUSTER * self.rounding[-1]
            while (
                first_lower
                and self.energies[first_lower - 1] + CLUSTER * self.rounding[first_lower - 1] > bound
            ):
                first_lower -= 1
        previous = math.inf
        while True:
            self.counter.require(1)
            self.factors.solve(self.image)
            distance, residual, size = self.iteration.accept(row, first_lower, parity)
            self.counter.evaluations += 1
            rounding = FACTOR_ROUNDING * (size + abs(shift))
            if (residual <= AIM * rounding and not twice) or not residual < QUICK * previous:
                return shift + distance, residual, rounding
            previous, twice = residual, False

    def _confirm(self, index: int, energy: float, rounding: float) -> bool:
        """Whether counts show that this energy is level `index`, to within its rounding.

        The states before it prove that it is no lower level. The first of a slice needs a count for that.
        """
        brackets, margin = self.brackets, MARGIN * rounding
        lower, upper = brackets.of(index)
        if not lower - margin <= energy <= upper + margin:
            return False
        if index == self.offset > 0 and upper > energy + margin and self._count(energy + margin) <= index:
            return False
        clear, (next_lower, next_upper) = energy + ISOLATED * rounding, brackets.of(index + 1)
        if index == self.indices[-1] and next_lower < clear < next_upper and self._count(clear) <= index + 1:
            return True
        if lower >= energy - 2 * margin or next_lower > energy + margin:
            return True
        if self._count(energy - margin) <= index:
            return True
        self._count(energy - CLUSTER * rounding)  # the level that was skipped is often in the same cluster
        return False


def _middle(lower: float, upper: float, scale: float) -> float:
    """The midpoint, on a logarithmic scale if the bracket is wide, as it is at first beside a pole."""
    if upper - lower < WIDE * (min(abs(lower), abs(upper)) + scale):
        return (lower + upper) / 2
    return scale * math.sinh((math.asinh(lower / scale) + math.asinh(upper / scale)) / 2)
