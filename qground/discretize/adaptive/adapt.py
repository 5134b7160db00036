"""Solve, estimate, refine, on a finite domain."""

import math

import numpy as np

from qground.discretize.adaptive.first_mesh import MOST_ELEMENTS, MOST_PASSES, ORDER, first_mesh
from qground.discretize.adaptive.indicators import element_errors, wkb_pieces
from qground.discretize.adaptive.levels import Levels, Refined, lowest_levels
from qground.discretize.adaptive.splitting import cut_at_features, split
from qground.discretize.adaptive.survey import Clues, survey
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.sampling import WALL
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.problems.problem import Problem
from qground.solvers.cg.state import Guess

CHECKING_ORDER = 12
RELATIVE_TOLERANCE = 1e-10


class Pass:
    """The levels on one mesh, and each element's share of the error that the checking order would make."""

    def __init__(
        self, fine: SpectralElements, levels: Levels, tolerance: float | None, threshold: float
    ) -> None:
        self.fine, self.levels, self.evaluations = fine, levels, levels.run.counter.evaluations
        self.coarse = SpectralElements(fine.problem, fine.partition, CHECKING_ORDER)
        self.coarse.mirrored = fine.mirrored
        self.bound = levels.energies < threshold
        kinetic = fine.kinetic_energies(levels.vectors)
        self.scales = np.maximum(kinetic, fine.softest)
        self.rounding = fine.rounding(levels.vectors, kinetic) + fine.placing_error(levels.vectors)
        self.allowed = np.maximum(RELATIVE_TOLERANCE * self.scales, 4 * self.rounding)
        if tolerance is not None:
            self.allowed[:] = tolerance
        self.aims = np.maximum(np.where(self.bound, self.allowed, 1e-3 * self.scales), 2 * self.rounding)

        self.holding, self.integrating = element_errors(fine, self.coarse, levels.vectors, levels.energies)
        local = self.holding + 2 * self.integrating
        self.expected = local.sum(axis=1)
        self.shares = (local / self.aims[:, None]).max(axis=0)
        self.errors: Array | None = None

    def confirmed_errors(self) -> Array:
        """The change at the lower order, or the expected error if that is larger, plus what cg leaves."""
        if self.errors is None:
            levels = self.levels
            guess = Guess(
                levels.energies, self.coarse.resampled(self.fine, levels.vectors), 3 * self.expected
            )
            check = lowest_levels(self.coarse, len(levels.energies), guess, 0.1 * self.aims.min())
            self.evaluations += check.run.counter.evaluations
            change = np.abs(check.energies - levels.energies)
            self.errors = np.maximum(change, self.expected) + levels.run.state.excesses + self.rounding
        return self.errors

    def finer(self, marked: Array, pieces: Array, even: bool) -> Partition | None:
        """Cut where V turns out to have a corner, or else halve the marked elements."""
        suspects = marked & (self.integrating > self.holding).any(axis=0)
        partition = cut_at_features(self.fine, suspects, even) if suspects.any() else None
        return partition or split(self.fine, np.maximum(pieces, 1 + marked), even)

    def guess_on(self, finer: SpectralElements) -> Guess:
        doubts = 3 * self.expected + 1e-9 * self.scales
        return Guess(self.levels.energies, finer.resampled(self.fine, self.levels.vectors), doubts)

    def trouble(self) -> str:
        """The likely cause, if a tolerance is missed."""
        missed = (self.confirmed_errors() > self.allowed) & self.bound
        if not missed.any():
            return ""
        if (self.rounding > 0.25 * self.allowed)[missed].any():
            return "the tolerance is below the rounding of V and E. Loosen it, or take a constant off V"
        worst = int(self.shares.argmax())
        if self.shares[worst] > 0.05 * self.shares.sum():
            place = self.fine.local_x[worst].mean()
            return (
                f"V is too singular or too rough near x = {place:.6g}. Soften it, or loosen [grid] tolerance"
            )
        return (
            f"V is noisy, or has more detail than {len(self.shares):,} elements can follow. "
            "Smooth it, give [grid] breakpoints, or loosen [grid] tolerance"
        )


def adapt(
    problem: Problem, tolerance: float | None, clues: Clues | None = None, threshold: float = math.inf
) -> Refined:
    """Refine until a second discretization, of lower order, confirms each level.

    Levels above `threshold` are not bound, and are left out unless there is no other.
    """
    clues = clues or Clues()
    scan = survey(problem, clues)
    if scan.potential.min() >= WALL:
        raise InputError(
            "[potential]: V is infinite everywhere in the domain. Move the domain onto the well."
        )
    fine, guess = first_mesh(problem, scan, clues, tolerance, threshold)
    evaluations, demand = 0, 0.7  # the part of each aim that the expected error may take
    for passes_left in reversed(range(MOST_PASSES)):
        bound = fine.levels_below(threshold) if threshold < WALL else problem.states
        latest = Pass(
            fine, lowest_levels(fine, min(problem.states, max(bound, 1)), guess), tolerance, threshold
        )
        pieces = wkb_pieces(fine, scan, min(latest.levels.energies[-1], threshold), leeway=1.6)
        excess = float((latest.expected / latest.aims).max()) / demand
        if excess <= 1 and pieces.max() == 1:
            if (latest.confirmed_errors() <= latest.aims).all():
                break
            demand *= 0.1 * excess
        shares = latest.shares
        marked = shares > min(demand / shares.size**0.5 / 2, 0.5 * shares.max())
        partition = latest.finer(marked & (excess > 1 or pieces.max() == 1), pieces, scan.even)
        if partition is None or partition.edges.size > MOST_ELEMENTS or not passes_left:
            break
        fine = SpectralElements(problem, partition, ORDER)
        guess, evaluations = latest.guess_on(fine), evaluations + latest.evaluations
    errors = latest.confirmed_errors()
    return Refined(
        fine, latest.levels, errors, latest.allowed, evaluations + latest.evaluations, latest.trouble()
    )
