"""Solve, estimate, refine, on a finite domain."""

import math
from dataclasses import dataclass, field

import numpy as np

from qground.arrays import Array
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.sampling import WALL
from qground.errors import InputError
from qground.methods.cg.options import CgOptions
from qground.methods.cg.solver import ConjugateGradients
from qground.methods.cg.state import Guess
from qground.methods.solver import MethodSpec
from qground.model.problem import Problem
from qground.optimize.driver import Run, Tally, drive
from qground.refine.indicators import element_errors, wkb_pieces
from qground.refine.sketch import rough_level, sketch
from qground.refine.splitting import cut_at_features, split
from qground.refine.survey import Clues, Survey, first_partition, survey

ORDER, CHECKING_ORDER = 16, 12
RELATIVE_TOLERANCE = 1e-10
MOST_ELEMENTS = 12_000
MOST_PASSES = 80


@dataclass(frozen=True, eq=False)
class Levels:
    """The lowest levels, and cg's run that found them.

    With an interaction, the vector is the root of the density, and `outermost` the last particle's level.
    """

    energies: Array
    vectors: Array
    outermost: Array
    run: Run


@dataclass(frozen=True, eq=False)
class Refined:
    """The finest solution, how far its levels may be from the continuum's, and how far they were allowed."""

    hamiltonian: SpectralElements
    levels: Levels
    errors: Array
    tolerances: Array
    evaluations: int  # of all the passes
    trouble: str = ""  # why a tolerance was missed
    warnings: list[str] = field(default_factory=list)


def lowest_levels(hamiltonian: Hamiltonian, count: int, guess: Guess | None = None) -> Levels:
    tally = Tally()
    solver = ConjugateGradients(hamiltonian, MethodSpec("cg", CgOptions(states=count)), tally, guess)
    run = drive(solver, Run(tally), np.random.default_rng(0))
    if run.stop == "interrupted":
        raise KeyboardInterrupt
    return Levels(run.state.energies, run.state.vectors, run.state.energies, run)


def adapt(
    problem: Problem,
    tolerance: float | None,
    clues: Clues | None = None,
    threshold: float = math.inf,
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
    fine, guess = _first_mesh(problem, scan, clues, threshold)
    evaluations, demand = 0, 0.7
    for attempt in range(MOST_PASSES):
        bound = fine.levels_below(threshold) if threshold < WALL else problem.states
        levels = lowest_levels(fine, min(problem.states, max(bound, 1)), guess)
        evaluations += levels.run.tally.evaluations
        energies, vectors = levels.energies, levels.vectors
        scales = np.maximum(fine.kinetic_energies(vectors), fine.softest)
        rounding = fine.rounding(vectors) + fine.placing_error(vectors)
        allowed = (
            np.maximum(RELATIVE_TOLERANCE * scales, 4 * rounding)
            if tolerance is None
            else tolerance + 0 * scales
        )
        aims = np.where(energies < threshold, np.maximum(allowed, 2 * rounding), 1e-3 * scales + 2 * rounding)

        coarse = SpectralElements(problem, fine.partition, CHECKING_ORDER)
        holding, integrating = element_errors(fine, coarse, vectors, energies)
        local = holding + 2 * integrating
        shares = (local / aims[:, None]).max(axis=0)
        pieces = wkb_pieces(fine, scan, min(energies[-1], threshold), leeway=1.6)
        excess = float((local.sum(axis=1) / aims).max()) / demand
        errors = None
        if excess <= 1 and pieces.max() == 1:
            errors, cost = _confirmed_errors(fine, coarse, levels, local.sum(axis=1), rounding)
            evaluations += cost
            if (errors <= aims).all():
                break
            demand *= 0.1 * excess
        marked = (
            shares > min(demand / shares.size**0.5 / 2, 0.5 * shares.max())
            if excess > 1 or errors is not None
            else shares < 0
        )
        suspects = marked & (integrating > holding).any(axis=0)
        partition = cut_at_features(fine, suspects, scan.even) if suspects.any() else None
        partition = partition or split(fine, np.maximum(pieces, 1 + marked), scan.even)
        if partition is None or partition.edges.size > MOST_ELEMENTS or attempt == MOST_PASSES - 1:
            if errors is None:
                errors = _confirmed_errors(fine, coarse, levels, local.sum(axis=1), rounding)[0]
            break
        old, fine = fine, SpectralElements(problem, partition, ORDER)
        guess = Guess(energies, fine.resampled(old, vectors), 3 * local.sum(axis=1) + 1e-9 * scales)
    assert errors is not None
    missed = (errors > allowed) & (energies < threshold)
    trouble = _likely_cause(fine, shares, rounding[missed] / allowed[missed]) if missed.any() else ""
    return Refined(fine, levels, errors, allowed, evaluations, trouble)


def _first_mesh(
    problem: Problem, scan: Survey, clues: Clues, threshold: float
) -> tuple[SpectralElements, Guess | None]:
    plain = not (clues.closer or scan.features or len(problem.breakpoints))
    if not (plain and (drawn := sketch(problem, scan))):
        fine = SpectralElements(problem, first_partition(problem, scan, clues), ORDER)
        return _resolve_wells(fine, scan, threshold), None
    fine = SpectralElements(problem, Partition(drawn.edges), ORDER)
    if problem.states > 1:
        return fine, None
    vector: Array = fine.mesh.vectors(np.exp(-np.interp(fine.mesh.nodes, drawn.x, drawn.decay))).astype(
        fine.mesh.dtype
    )
    return fine, Guess(np.array([drawn.level]), vector[None], np.array([0.6 * (drawn.level - fine.floor)]))


def _resolve_wells(hamiltonian: SpectralElements, scan: Survey, threshold: float) -> SpectralElements:
    """Bring the mesh near its final form from V alone, which costs far less than solving."""
    problem = hamiltonian.problem
    for _ in range(MOST_PASSES):
        kinetic = float(hamiltonian.local_kinetic.min())
        inner = np.s_[:, 1:-1]
        level = rough_level(
            hamiltonian.local_potential[inner], hamiltonian.local_weights[inner], kinetic, problem.states
        )
        pieces = wkb_pieces(hamiltonian, scan, min(level, threshold))
        partition = split(hamiltonian, pieces, scan.even) if pieces.max() > 1 else None
        if partition is None or partition.edges.size > MOST_ELEMENTS:
            break
        hamiltonian = SpectralElements(problem, partition, ORDER)
    return hamiltonian


def _confirmed_errors(
    fine: SpectralElements, coarse: SpectralElements, levels: Levels, local: Array, rounding: Array
) -> tuple[Array, int]:
    """Solve again at the lower order, on other nodes.

    The estimate is the larger of two, plus what cg leaves.
    """
    guess = Guess(levels.energies, coarse.resampled(fine, levels.vectors), 3 * local)
    check = lowest_levels(coarse, len(levels.energies), guess)
    errors = np.maximum(np.abs(check.energies - levels.energies), local)
    return errors + levels.run.state.excesses + rounding, check.run.tally.evaluations


def _likely_cause(fine: SpectralElements, shares: Array, rounding: Array) -> str:
    if rounding.max() > 0.25:
        return "the tolerance is below the rounding of V and E. Loosen it, or take a constant off V"
    partition: Partition = fine.partition
    worst = int(shares.argmax())
    place = float(partition.edges[worst : worst + 2].mean())
    if shares[worst] > 0.05 * shares.sum():
        return f"V is too singular or too rough near x = {place:.6g}. Soften it, or loosen [grid] tolerance"
    return (
        f"V is noisy, or has more detail than {len(shares):,} elements can follow. "
        "Smooth it, give [grid] breakpoints, or loosen [grid] tolerance"
    )
