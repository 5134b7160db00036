"""A method's verdict: its energies and its states against the reference's, on the same grid."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from qground.arrays import Array
from qground.discretize.hamiltonian import Hamiltonian
from qground.methods.outcome import Outcome, levels_of
from qground.methods.solver import MethodSpec
from qground.model.result import MethodResult, Verdict

REFERENCE = "reference"


def tolerances(hamiltonian: Hamiltonian, spec: MethodSpec, vectors: Array) -> Array:
    """How near to each of these states' levels a method must come."""
    if spec.options.tolerance:
        return np.full(len(vectors), spec.options.tolerance)
    scales = np.array([hamiltonian.energy_scale(vector) for vector in vectors])
    return np.maximum(spec.options.relative_tolerance * scales, 4 * hamiltonian.rounding(vectors))


def run_reference(hamiltonian: Hamiltonian, states: int, specs: list[MethodSpec]) -> Outcome:
    from qground.methods.reference import reference_states

    began = perf_counter()
    count = max(states, *(spec.options.states or 1 for spec in specs), 1)
    vectors = reference_states(
        hamiltonian,
        count,
        lambda found: max((tolerances(hamiltonian, spec, found).max() for spec in specs), default=0.0),
    )
    levels = levels_of(hamiltonian, vectors[:states])
    return Outcome(MethodResult(REFERENCE, *levels, seconds=perf_counter() - began), vectors)


def judged(hamiltonian: Hamiltonian, spec: MethodSpec, outcome: Outcome, reference: Outcome) -> MethodResult:
    """`error` and `overlap` are the ground state's, and the verdict is that of the worst state.

    The overlap is the squared projection on all reference states within the tolerance of the level.
    A right energy is not enough: a state in the wrong well can have one, and an overlap of zero.
    """
    count = len(outcome.vectors)
    allowed = tolerances(hamiltonian, spec, reference.vectors[:count])
    levels = hamiltonian.energies(reference.vectors)
    errors = outcome.result.energies - levels[:count]
    near = np.abs(levels[:count, None] - levels) <= allowed[:, None]
    projections = np.abs(outcome.vectors.conj() @ reference.vectors.T) ** 2
    overlaps = np.minimum((projections * near).sum(axis=1), 1.0)
    whole = count >= min(spec.options.states or 1, hamiltonian.potential.size)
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
