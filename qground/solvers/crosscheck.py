"""A method's verdict: its energies and its states against the reference's, on the same grid."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array
from qground.problems.interacting import Interacting
from qground.solvers.outcome import MethodResult, Outcome, Verdict, levels_of
from qground.solvers.solver import MethodSpec

REFERENCE = "reference"


def tolerances(functional: Hamiltonian | Interacting, spec: MethodSpec, vectors: Array) -> Array:
    """How near to each of these states' levels a method must come."""
    if spec.options.tolerance:
        return np.full(len(vectors), spec.options.tolerance)
    scales = np.array([functional.energy_scale(vector) for vector in vectors])
    floors = 4 * functional.rounding(vectors) + 1e-14 * scales[0]  # the reference works from below E0
    return np.maximum(spec.options.relative_tolerance * scales, floors)


def run_reference(functional: Hamiltonian | Interacting, states: int, specs: list[MethodSpec]) -> Outcome:
    """SciPy is imported here, since a run without the check does not need it."""
    from qground.solvers.reference import reference_states
    from qground.solvers.self_consistent import reference_minima

    def reach(found: Array) -> float:
        return max((tolerances(functional, spec, found).max() for spec in specs), default=0.0)

    began, converged = perf_counter(), True
    if isinstance(functional, Interacting):
        vectors, converged = reference_minima(functional)
    else:
        vectors = reference_states(
            functional, max(states, 1, *(spec.options.states or 1 for spec in specs)), reach
        )
    levels, seconds = levels_of(functional, vectors[:states]), perf_counter() - began
    return Outcome(
        MethodResult(REFERENCE, *levels, seconds, records=functional.records(vectors[0])), vectors, converged
    )


def judged(
    functional: Hamiltonian | Interacting, spec: MethodSpec, outcome: Outcome, reference: Outcome
) -> MethodResult:
    """`error` and `overlap` are the ground state's, and the verdict is that of the worst state.

    The overlap is the squared projection on all reference states within the tolerance of the level.
    A right energy is not enough: a state in the wrong well can have one, and an overlap of zero.
    """
    count = len(outcome.vectors)
    allowed = tolerances(functional, spec, reference.vectors[:count])
    levels = functional.energies(reference.vectors)
    errors = outcome.result.energies - levels[:count]
    near = np.abs(levels[:count, None] - levels) <= allowed[:, None]
    projections = functional.overlaps(outcome.vectors, reference.vectors)
    overlaps = np.minimum((projections * near).sum(axis=1), 1.0)
    whole = count >= min(spec.options.states or 1, functional.potential.size)
    verdict: Verdict = "approximate" if overlaps.min() >= 0.9 else "wrong-state"
    if (np.abs(errors) <= allowed).all() and overlaps.min() >= 0.999 and whole:
        verdict = "agrees"
    return replace(
        outcome.result,
        tolerance=float(allowed[0]),
        error=float(errors[0]),
        overlap=float(overlaps[0]),
        verdict=verdict,
    )
