"""Moves of one Gaussian at a time: a random step, or a jump to a term that is drawn anew."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent
from qground.optimize.objective import mirrored


@dataclass(frozen=True)
class Moves:
    """A run of moves for each walker. Trying them changes `points`, `steps` and `outcomes` in place."""

    # A term's step grows when a move is accepted and shrinks when not, which balances at 30% acceptance.
    WIDER: ClassVar[float] = 1.5
    NARROWER: ClassVar[float] = 0.84
    MIN_STEP: ClassVar[float] = 1e-8  # the energy goes as its square, so a smaller one is rounding

    points: Array  # (walker, parameter)
    steps: Array  # (walker, term): the length of a step, in the term's own width
    # (walker, move, 4): the step or the new term, the allowed rise of the merit, and 1 for a jump
    draws: Array
    outcomes: Array  # (walker, 3): the merit, the mean of the wanted levels, and the lowest level
    bounds: Array  # (2, 2): low and high
    states: int
    coupling: float  # of the level repulsion
    reach: float  # levels that are higher by more than this add no repulsion

    def try_in_batches(self, term: int, levels: Callable[[Array], Array]) -> int:
        """What the kernel `move_term` does, for a condensate. Return how many moves were accepted."""
        accepted, walkers, pair = 0, len(self.points), np.s_[2 * term : 2 * term + 2]
        steps, outcomes = self.steps[:walkers, term], self.outcomes[:walkers]
        for draws in self.draws.swapaxes(0, 1):
            trials, jumps = self.points.copy(), draws[:, 3] > 0
            shifts = steps[:, None] * draws[:, :2]
            shifts[:, 0] *= np.exp(trials[:, pair][:, 1])
            stepped = mirrored(trials[:, pair] + shifts, *self.bounds)
            trials[:, pair] = np.where(jumps[:, None], draws[:, :2], stepped)
            if len(energies := levels(trials)) < walkers:
                raise BudgetSpent
            taken = energies[:, 0] <= outcomes[:, 0] + draws[:, 2]
            self.points[taken], outcomes[taken] = trials[taken], energies[taken]
            steps *= np.where(jumps, 1, np.where(taken, self.WIDER, self.NARROWER))
            steps.clip(self.MIN_STEP, 1, out=steps)
            accepted += int(taken.sum())
        return accepted
