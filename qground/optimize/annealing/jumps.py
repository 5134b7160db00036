"""The tuned proposal of `anneal`."""

import math

import numpy as np

from qground.optimize.annealing.chain import Chain
from qground.optimize.annealing.proposals import Offer, Proposal
from qground.optimize.arrays import Array


class JumpsAndDifferences(Proposal):
    """Two sweeps in which one variable jumps, then one in which all variables move together.

    A jump is a Cauchy step of that variable's own width. The joint move is a random multiple of the
    difference of two walkers, which lies along a valley however narrow and skew it is. Each width is
    steered to an acceptance of 30%. A few moves of both kinds span the bounds, so that other basins
    are still tried when the walkers are cold.
    """

    FAR = 0.15
    ACCEPTANCE = 0.3

    def first_widths(self) -> Array:
        """Each variable's, as a fraction of its range, and last that of the joint move."""
        return np.append(np.full(self.variables, 0.03), 0.3)

    def usual_sweeps(self) -> int:
        """Each variable needs more moves when there are many, as it must settle against all the others."""
        return 4 + self.variables * min(max(self.variables // 8, 1), 4)

    def _move(self, chain: Chain) -> int:
        """The variable that jumps in this sweep, or -1 for the joint move."""
        walkers, variables = chain.points.shape
        if walkers < 3:  # too few to have differences
            return chain.sweep % variables
        turn, place = divmod(chain.sweep, 3)
        return -1 if place == 2 else (2 * turn + place) % variables

    def propose(self, chain: Chain) -> Offer:
        rng, points, move = chain.rng, chain.points.copy(), self._move(chain)
        walkers = len(points)
        far = rng.random(walkers) < self.FAR
        if move < 0:
            # Two others for each walker: a step that depended on its own place would not be symmetric.
            order = rng.permutation(walkers)
            differences = points[np.roll(order, 1)] - points[np.roll(order, 2)]
            points[order] += chain.widths[move] * rng.standard_normal((walkers, 1)) * differences
            points[far] = self.objective.draw(rng, int(far.sum()))
        else:
            widths = np.where(far, 1.0, chain.widths[move])
            points[:, move] += self.objective.span[move] * widths * rng.standard_cauchy(walkers)
        return self.offer(points)

    def adapt(self, chain: Chain, accepted: Array) -> None:
        move, rate = self._move(chain), np.count_nonzero(accepted) / accepted.size
        chain.widths[move] = min(1.0, chain.widths[move] * math.exp(3 * (rate - self.ACCEPTANCE)))
