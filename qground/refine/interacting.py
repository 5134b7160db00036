"""Solve, estimate, refine, for interacting particles. It starts from the one-particle mesh."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qground.arrays import Array
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.interacting import Interacting, with_interaction
from qground.methods.cg.constrained import ConstrainedGradients
from qground.methods.cg.options import CgOptions
from qground.methods.solver import MethodSpec
from qground.model.particles import Contact, SoftCoulomb
from qground.model.problem import Problem
from qground.optimize.driver import Run, Tally, drive
from qground.refine.adapt import CHECKING_ORDER, RELATIVE_TOLERANCE, adapt
from qground.refine.box import Horizon, NothingBound, adapt_with_box, closed, look_around
from qground.refine.first_mesh import ORDER
from qground.refine.indicators import element_errors
from qground.refine.levels import Levels, Refined
from qground.refine.splitting import split

MOST_PASSES = 60
PATIENCE = 4  # growth of the box, after which a last level above V's far value counts as not bound
MOST_ELEMENTS = {True: 2000, False: 70}  # for a condensate, and for electrons, whose cost grows as the cube


@dataclass(frozen=True, eq=False)
class Minimum:
    """The lowest state of a functional on spectral elements, and cg's run that found it."""

    functional: Interacting
    elements: SpectralElements
    run: Run

    @property
    def vector(self) -> Array:
        return self.run.state.best.vector

    @property
    def energy(self) -> float:
        return self.run.state.best.energy


def functional_of(problem: Problem, single: Hamiltonian) -> Interacting:
    assert problem.interaction
    return with_interaction(
        single, problem.interaction, problem.nuclei.repulsion() if problem.nuclei else 0.0
    )


def minimise(
    problem: Problem,
    partition: Partition,
    order: int,
    earlier: Minimum | None,
    tolerance: float | None = None,
) -> Minimum:
    """Start from an earlier state if there is one, which may be on another mesh or for other nuclei."""
    elements = SpectralElements(closed(problem, (partition.edges[0], partition.edges[-1])), partition, order)
    functional, guess = functional_of(problem, elements), None
    if earlier:
        guess = functional.carried_over(
            earlier.functional, earlier.vector, lambda rows: elements.resampled(earlier.elements, rows)
        )
    tally = Tally()
    solver = ConstrainedGradients(functional, MethodSpec("cg", CgOptions(tolerance=tolerance)), tally, guess)
    run = drive(solver, Run(tally), np.random.default_rng(0))
    if run.stop == "interrupted":
        raise KeyboardInterrupt
    return Minimum(functional, elements, run)


def adapt_interacting(problem: Problem, tolerance: float | None) -> Refined:
    contact = isinstance(problem.interaction, Contact)
    attracting = isinstance(problem.interaction, Contact) and problem.interaction.strength < 0
    partition, even = _first_partition(problem, tolerance)
    first_box = partition.edges[[0, -1]]
    rough: float | None = None  # a loose tolerance for cg, while the box is far too small
    horizon = None if all(map(math.isfinite, problem.domain)) else look_around(problem)
    thorough = False  # whether the one-particle indicators have been seen to miss something
    found, evaluations, demand, trouble = None, 0, 0.3, ""
    for attempt in range(MOST_PASSES):
        # Attraction has rival minima, and a finer mesh may favour another; a hard wall spoils a carried
        # state.
        afresh = attracting or (
            found is not None and found.elements.potential.max() > 1e12 * found.elements.softest
        )
        found = minimise(problem, partition, ORDER, None if afresh else found, rough or tolerance)
        evaluations += found.run.tally.evaluations
        if horizon and attempt < MOST_PASSES // 2 and (wider := _with_missed_wells(problem, horizon, found)):
            (partition, even), found, rough = wider, None, None
            first_box = partition.edges[[0, -1]]
            continue
        functional, fine, rows = found.functional, found.elements, found.functional.rows(found.vector)
        rounding = float(functional.rounding(found.vector))
        allowed = tolerance or max(RELATIVE_TOLERANCE * functional.energy_scale(found.vector), 4 * rounding)
        aim = max(allowed, 2 * rounding)
        coarse = SpectralElements(fine.problem, partition, CHECKING_ORDER)
        mean_level = np.full(
            len(rows), functional.populations(found.vector) @ fine.potential / (rows**2).sum()
        )
        holding, integrating = element_errors(fine, coarse, rows, mean_level)
        local = (holding + 2 * integrating).sum(axis=0)
        if thorough:
            local += _interaction_errors(problem, found, coarse)
        squeezes = _squeezes(problem, fine, rows)
        error = None
        was_rough, rough = rough, 0.01 * float(squeezes.max()) if squeezes.max() > 1e4 * aim else None
        if not was_rough and local.sum() <= demand * aim and squeezes.max() <= 0.1 * aim:
            error, cost = _confirmed_error(problem, found, local.sum() + squeezes.sum() + rounding, aim)
            evaluations += cost
            if error <= aim:
                break
            if thorough:
                demand = 0.1 * local.sum() / aim
            else:
                thorough, local = True, local + _interaction_errors(problem, found, coarse)
                demand = min(demand, 0.1 * local.sum() / aim)
        if horizon and _escaping(problem, horizon.threshold, found, first_box):
            trouble = (
                "the particles are not bound, and spread without limit. Deepen the wells, or give finite ends"
            )
            break
        if not found.run.state.converged and attempt >= 3:
            break
        goal = max(demand * aim, 1e-3 * squeezes.max())  # a state that a wall still shapes needs no polish
        marked = local > min(
            goal / local.size**0.5 / 2, 0.5 * local.max() if local.sum() > goal else math.inf
        )
        finer = _widened(split(fine, 1 + marked, even) or partition, squeezes > 0.1 * aim, even)
        if (
            (finer is partition and not was_rough)
            or finer.edges.size > MOST_ELEMENTS[contact]
            or attempt == MOST_PASSES - 1
        ):
            break
        partition = finer
    assert found
    if trouble or not found.run.state.converged:
        error = math.inf
    elif error is None:
        error = _confirmed_error(problem, found, local.sum() + squeezes.sum() + rounding, aim)[0]
    if error > allowed and not trouble:
        trouble = (
            "the minimisation did not converge"
            if math.isinf(error)
            else f"{local.size} elements are too few, or rounding is in the way. Loosen [grid] tolerance"
        )
    populations, last = functional.populations(found.vector), functional.last_level(found.vector)
    root = np.sqrt(populations / populations.sum())
    levels = Levels(np.array([found.energy]), root[None], np.array([last]), found.run)
    return Refined(fine, levels, np.array([error]), np.array([allowed]), evaluations, trouble)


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


def _with_missed_wells(problem: Problem, horizon: Horizon, found: Minimum) -> tuple[Partition, bool] | None:
    """A mesh that also spans the wells beyond the box into which repulsion may push the particles."""
    start, stop = found.elements.partition.edges[[0, -1]]
    level = min(found.functional.last_level(found.vector), horizon.threshold)
    low, wells = horizon.potential < level, np.zeros(0)
    # A well is where V falls again, going outwards from the box.
    for side in (np.flatnonzero(horizon.x < start)[::-1], np.flatnonzero(horizon.x > stop)):
        outwards = horizon.potential[side]
        falling = outwards < np.maximum.accumulate(outwards) - 1e-6 * (level - horizon.potential.min())
        wells = np.r_[wells, horizon.x[side[falling & low[side]]]]
    if not wells.size:
        return None
    margin = (stop - start) / 4
    box = np.clip([min(start, wells.min() - margin), max(stop, wells.max() + margin)], *problem.domain)
    mesh = adapt(closed(problem, (box[0], box[1])), None).hamiltonian
    return mesh.partition, mesh.mirrored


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


def _squeezes(problem: Problem, elements: SpectralElements, rows: Array) -> Array:
    """What each wall that stands in for infinity may add to the energy: its force times a distance."""
    slopes = elements.slopes(elements.local_wavefunctions(rows))
    forces = [
        elements.local_kinetic[side, side]
        * (slopes[:, side, side] ** 2).sum()
        / elements.half_widths[side, 0] ** 2
        for side in (0, -1)
    ]
    return np.isinf(problem.domain) * np.array(forces) * np.ptp(elements.partition.edges) / 4


def _escaping(problem: Problem, threshold: float, found: Minimum, first_box: Array) -> bool:
    """Whether the box reaches out to where V has levelled off, and the last particle lies above that."""
    if np.ptp(found.elements.partition.edges) <= PATIENCE * np.ptp(first_box):
        return False
    potential = found.elements.potential
    levelled = threshold - potential[[0, -1]][np.isinf(problem.domain)].min() < 0.1 * (
        threshold - potential.min()
    )
    above = found.functional.last_level(found.vector) > threshold
    return bool(levelled and (above or _shedding(problem, found, first_box, threshold)))


def _shedding(problem: Problem, found: Minimum, first_box: Array, threshold: float) -> bool:
    """An LDA anion sheds part of an electron, which binds itself, and so stays below the threshold."""
    electrons, elements = problem.interaction, found.elements
    if not (isinstance(electrons, SoftCoulomb) and electrons.theory == "lda" and electrons.strength):
        return False
    distances = np.abs(elements.mesh.nodes - first_box.mean())
    pull = ((threshold - elements.potential) * distances)[[0, -1]][np.isinf(problem.domain)].max()
    anion = pull / (electrons.bohr * electrons.hartree) < electrons.electrons - 0.5
    return bool(anion and found.functional.populations(found.vector) @ (distances > np.ptp(first_box)) > 0.01)


def _widened(partition: Partition, sides: Array, even: bool) -> Partition:
    if not sides.any():
        return partition
    edges, (left, right) = partition.edges, sides | even
    extra = np.ptp(edges) / 4
    return replace(
        partition, edges=np.r_[[edges[0] - extra][: int(left)], edges, [edges[-1] + extra][: int(right)]]
    )


def _confirmed_error(problem: Problem, found: Minimum, expected: float, aim: float) -> tuple[float, int]:
    check = minimise(problem, found.elements.partition, CHECKING_ORDER, found, 0.1 * aim)
    error = max(abs(check.energy - found.energy), expected) + 3 * found.run.state.excess
    return error, check.run.tally.evaluations
