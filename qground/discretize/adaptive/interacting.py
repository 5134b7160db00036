"""Solve, estimate, refine, for interacting particles. It starts from the one-particle mesh."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qground.discretize.adaptive.adapt import CHECKING_ORDER, RELATIVE_TOLERANCE, adapt
from qground.discretize.adaptive.box import NothingBound, adapt_with_box, closed, look_around
from qground.discretize.adaptive.first_mesh import ORDER
from qground.discretize.adaptive.indicators import element_errors
from qground.discretize.adaptive.levels import Levels, Refined
from qground.discretize.adaptive.minimum import Minimum, functional_of, minimise
from qground.discretize.adaptive.splitting import split
from qground.discretize.adaptive.spreading import escaping, squeezes, widened, with_missed_wells
from qground.discretize.elements import Partition, SpectralElements
from qground.optimize.arrays import Array
from qground.problems.interacting import Interacting
from qground.problems.particles import Contact
from qground.problems.problem import Problem

MOST_PASSES = 60
MOST_FOR_A_CONDENSATE, MOST_FOR_ELECTRONS = 2000, 70  # elements; the cost of electrons grows as the cube
NOT_BOUND = "the particles are not bound, and spread without limit. Deepen the wells, or give finite ends"


class Pass:
    """The minimum on one mesh, and what each element and each wall may add to its energy."""

    def __init__(self, problem: Problem, found: Minimum, tolerance: float | None) -> None:
        self.problem, self.found = problem, found
        functional, fine, rows = found.functional, found.elements, found.functional.rows(found.vector)
        self.rounding = float(functional.rounding(found.vector))
        self.allowed = tolerance or max(
            RELATIVE_TOLERANCE * functional.energy_scale(found.vector), 4 * self.rounding
        )
        self.aim = max(self.allowed, 2 * self.rounding)

        self.coarse = SpectralElements(fine.problem, fine.partition, CHECKING_ORDER)
        mean_level = functional.populations(found.vector) @ fine.potential / (rows**2).sum()
        holding, integrating = element_errors(fine, self.coarse, rows, np.full(len(rows), mean_level))
        self.local = (holding + 2 * integrating).sum(axis=0)
        self.squeezes = squeezes(problem, fine, rows)

    def include_interaction(self) -> None:
        self.local = self.local + _interaction_errors(self.problem, self.found, self.coarse)

    def promising(self, demand: float) -> bool:
        return self.local.sum() <= demand * self.aim and self.squeezes.max() <= 0.1 * self.aim

    @cached_property
    def check(self) -> Minimum:
        partition = self.found.elements.partition
        return minimise(self.problem, partition, CHECKING_ORDER, self.found, 0.1 * self.aim)

    @cached_property
    def confirmed_error(self) -> float:
        """The change at the lower order, or the expected error if that is larger, plus what cg leaves."""
        expected = self.local.sum() + self.squeezes.sum() + self.rounding
        return max(abs(self.check.energy - self.found.energy), expected) + 3 * self.found.run.state.excess

    def finer(self, demand: float, even: bool) -> Partition:
        """Halve the worst elements, and move out the walls that squeeze. If there are none, the same mesh."""
        fine, local = self.found.elements, self.local
        # A state that a wall still shapes needs no polish.
        goal = max(demand * self.aim, 1e-3 * self.squeezes.max())
        worst = 0.5 * local.max() if local.sum() > goal else math.inf
        marked = local > min(goal / local.size**0.5 / 2, worst)
        return widened(split(fine, 1 + marked, even) or fine.partition, self.squeezes > 0.1 * self.aim, even)

    def next_start(self) -> Minimum | None:
        """None where a finer mesh may favour a rival minimum, or a hard wall spoils a carried state."""
        interaction, fine = self.problem.interaction, self.found.elements
        attracting = isinstance(interaction, Contact) and interaction.strength < 0
        return None if attracting or fine.potential.max() > 1e12 * fine.softest else self.found

    def rough_tolerance(self) -> float | None:
        """A loose tolerance for the next cg, while the box is far too small."""
        squeeze = float(self.squeezes.max())
        return 0.01 * squeeze if squeeze > 1e4 * self.aim else None

    def refined(self, evaluations: int, trouble: str = "") -> Refined:
        found = self.found
        error = self.confirmed_error if found.run.state.converged and not trouble else math.inf
        if error > self.allowed and not trouble:
            trouble = (
                "the minimisation did not converge"
                if math.isinf(error)
                else f"{self.local.size} elements are too few, or rounding is in the way. "
                "Loosen [grid] tolerance"
            )
        populations = found.functional.populations(found.vector)
        root, last = np.sqrt(populations / populations.sum()), found.functional.last_level(found.vector)
        levels = Levels(np.array([found.energy]), root[None], np.array([last]), found.run)
        return Refined(
            found.elements, levels, np.array([error]), np.array([self.allowed]), evaluations, trouble
        )


def adapt_interacting(problem: Problem, tolerance: float | None) -> Refined:
    """Refine and widen until a second discretization, of lower order, confirms the total energy."""
    partition, even = _first_partition(problem, tolerance)
    first_box = partition.edges[[0, -1]]
    horizon = None if all(map(math.isfinite, problem.domain)) else look_around(problem)
    most_elements = MOST_FOR_A_CONDENSATE if isinstance(problem.interaction, Contact) else MOST_FOR_ELECTRONS
    start, rough = None, None
    evaluations, demand = 0, 0.3  # the part of the aim that the expected error may take
    thorough = False  # whether the one-particle indicators have been seen to miss something
    for attempt in range(MOST_PASSES):
        found = minimise(problem, partition, ORDER, start, rough or tolerance)
        evaluations += found.run.counter.evaluations
        if horizon and attempt < MOST_PASSES // 2 and (wider := with_missed_wells(problem, horizon, found)):
            (partition, even), start, rough = wider, None, None
            first_box = partition.edges[[0, -1]]
            continue
        latest = Pass(problem, found, tolerance)
        if thorough:
            latest.include_interaction()
        if not rough and latest.promising(demand):
            evaluations += latest.check.run.counter.evaluations
            if latest.confirmed_error <= latest.aim:
                break
            if not thorough:
                latest.include_interaction()
            thorough, demand = True, min(demand, 0.1 * latest.local.sum() / latest.aim)
        if horizon and escaping(problem, horizon.threshold, found, first_box):
            return latest.refined(evaluations, NOT_BOUND)
        if not found.run.state.converged and attempt >= 3:
            break
        finer = latest.finer(demand, even)
        if (finer is partition and not rough) or finer.edges.size > most_elements:
            break
        partition, start, rough = finer, latest.next_start(), latest.rough_tolerance()
    return latest.refined(evaluations)


def _first_partition(problem: Problem, tolerance: float | None) -> tuple[Partition, bool]:
    """The mesh of the lowest one-particle state, or of a soliton where V alone binds none."""
    interaction, single = problem.interaction, replace(problem, states=1)
    try:
        refined = (adapt if all(map(math.isfinite, problem.domain)) else adapt_with_box)(single, tolerance)
    except NothingBound:
        if not (isinstance(interaction, Contact) and interaction.strength < 0) or callable(problem.kinetic):
            raise
        reach, (start, stop) = 60 * problem.kinetic / -interaction.strength, problem.domain
        centre = min(max(0.0, start + reach), stop - reach)
        refined = adapt(closed(single, (centre - reach, centre + reach)), None)
    return refined.hamiltonian.partition, refined.hamiltonian.mirrored


def _interaction_errors(problem: Problem, found: Minimum, coarse: SpectralElements) -> Array:
    """The error that the lower order would make in integrating the interaction over each element.

    A smooth state on wide elements may still miss the peak of w, or the logarithm in the LDA.
    """

    def by_element(functional: Interacting, elements: SpectralElements, vector: Array) -> Array:
        shares = functional.interaction_on_nodes(vector) / elements.mesh.root_weights
        return np.vecdot(elements.local_wavefunctions(shares[None])[0], elements.local_weights)

    lower = functional_of(problem, coarse)
    carried = lower.carried_over(found.functional, found.vector, partial(coarse.resampled, found.elements))
    fine = by_element(found.functional, found.elements, found.vector)
    errors = np.abs(by_element(lower, coarse, lower.normalised(carried)) - fine)
    return np.maximum(errors - 1e-13 * np.abs(fine), 0)
