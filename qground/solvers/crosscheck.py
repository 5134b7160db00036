"""The cross-check: a method's energies and states against the reference's, on the same discrete problem."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.optimize.arrays import Array
from qground.solvers.run import MethodResult, Outcome, Verdict, reported_levels
from qground.solvers.solver import MethodSpec

REFERENCE = "reference"  # its label
SAME_STATE, SAME_WELL = 0.999, 0.9  # the least overlaps for the verdicts "agrees" and "approximate"
ROUNDING_MARGIN = 4  # no default tolerance is below this many rounding errors
SHIFT_ROUNDING = 1e-14  # of the ground state's kinetic energy: the reference measures levels from below E0

# `Problem.reference`
Reference = Callable[[Any, int, Callable[[Array], float]], tuple[Array, bool]]


def tolerances(problem: DiscreteProblem, spec: MethodSpec, vectors: Array) -> Array:
    """How near a method must come to the level of each of these states."""
    if spec.options.tolerance:
        return np.full(len(vectors), spec.options.tolerance)
    scales = np.array([problem.energy_scale(vector) for vector in vectors])
    least = ROUNDING_MARGIN * problem.rounding(vectors) + SHIFT_ROUNDING * scales[0]
    return np.maximum(spec.options.relative_tolerance * scales, least)


def run_reference(
    reference: Reference, problem: DiscreteProblem, states: int, specs: Sequence[MethodSpec]
) -> Outcome:
    """Find `states` levels, and all further states that are needed to judge these methods."""

    def reach(found: Array) -> float:
        return max((tolerances(problem, spec, found).max() for spec in specs), default=0.0)

    began = perf_counter()
    vectors, converged = reference(
        problem, max(states, 1, *(spec.options.states or 1 for spec in specs)), reach
    )
    levels, seconds = reported_levels(problem, vectors[:states]), perf_counter() - began
    result = MethodResult(REFERENCE, *levels, seconds, records=problem.records(vectors[0]))
    return Outcome(result, vectors, converged)


def judged(problem: DiscreteProblem, spec: MethodSpec, outcome: Outcome, reference: Outcome) -> MethodResult:
    """The method's result, with the ground state's error and overlap, and the worst state's verdict.

    The overlap is the squared projection on all reference states within the tolerance of the level.
    A right energy is not enough: a state in the wrong well can have one, and an overlap of zero.
    """
    count = len(outcome.vectors)
    allowed = tolerances(problem, spec, reference.vectors[:count])
    levels = problem.energies(reference.vectors)
    errors = outcome.result.energies - levels[:count]
    near = np.abs(levels[:count, None] - levels) <= allowed[:, None]
    projections = problem.overlaps(outcome.vectors, reference.vectors)
    overlaps = np.minimum((projections * near).sum(axis=1), 1.0)
    complete = count >= min(spec.options.states or 1, problem.potential.size)
    verdict: Verdict = "approximate" if overlaps.min() >= SAME_WELL else "wrong-state"
    if (np.abs(errors) <= allowed).all() and overlaps.min() >= SAME_STATE and complete:
        verdict = "agrees"
    return replace(
        outcome.result,
        tolerance=float(allowed[0]),
        error=float(errors[0]),
        overlap=float(overlaps[0]),
        verdict=verdict,
    )
