"""Taking the rounding of the factorizations out of the states, where it matters.

A factorization is exact for a matrix that differs from H by a rounding error rho. That mixes a level a
gap away into a state by rho / gap, and raises its energy by rho^2 / gap. Products with H, which are formed
from differences, have no such error. With them, Rayleigh-Ritz separates close levels, and iterative
refinement removes the distant ones.
"""

import math
from itertools import pairwise

import numpy as np

from qground.discretize.discrete import inner
from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.solvers.slicing.search import Slice
from qground.solvers.slicing.search_kernels import CLUSTER, ISOLATED, MARGIN

GOAL = 1e-13  # the error that may be left in a level, over its kinetic energy
ERROR_MARGIN = 4  # on rho^2 / gap, since the residual that the search leaves may be as large as rho
MAX_REFINEMENTS = 12  # each gains at least the factor CLUSTER in the state
CLEAR = 0.9 * ISOLATED  # just within the distance at which the search has made its count


def unmixed_excesses(found: Slice) -> list[float] | None:
    """How far each energy may lie above its level, if all levels are so far apart that none has mixed."""
    levels, excesses = [-math.inf, *found.energies, found.lower_bounds[-1]], []
    for k, rounding in enumerate(found.rounding, 1):
        gap = min(levels[k] - levels[k - 1], levels[k + 1] - levels[k])
        if not gap > CLEAR * rounding:
            return None
        excesses.append(ERROR_MARGIN * rounding * (rounding / gap))
    return excesses


def polished(
    hamiltonian: Hamiltonian, found: Slice, counter: EvaluationCounter, tolerance: float | None
) -> Array:
    """Improve the states in place, to the tolerance or as far as is possible. Return their excesses."""
    energies, rounding = np.array(found.energies), np.array(found.rounding)
    if not np.isfinite(rounding).all():
        return np.full(len(energies), math.inf)
    gaps = np.diff(energies, prepend=-math.inf, append=max(found.lower_bounds[-1], energies[-1]))
    # Within a cluster, a state may be any mixture: its energy is then as uncertain as its bracket is wide.
    brackets = np.maximum(energies - found.lower_bounds[:-1], 0) + MARGIN * rounding
    nearest = np.maximum(np.minimum(gaps[:-1], gaps[1:]), rounding * np.finfo(float).eps)
    excesses = np.minimum(brackets, ERROR_MARGIN * rounding * (rounding / nearest))
    apart = gaps[1:-1] > CLEAR * np.maximum(rounding[1:], rounding[:-1])
    ends = [0, *(1 + np.flatnonzero(apart)).tolist(), len(energies)]
    for first, stop in pairwise(ends):
        group, largest = slice(first, stop), float(rounding[first:stop].max())
        outside = min(gaps[first], gaps[stop])
        alone = stop == first + 1 and outside > CLEAR * largest
        if alone or (tolerance and excesses[group].max() < tolerance):
            continue
        vectors = found.vectors[group]
        levels, residuals = _rayleigh_ritz(hamiltonian, vectors, energies[first], counter)
        excesses[group] = ERROR_MARGIN * largest * (largest / max(outside, largest))
        if outside < CLEAR * largest:  # only the last group can be so near to the next level
            left = _refine(hamiltonian, vectors, levels, residuals, rounding[group], counter)
            unresolved = found.lower_bounds[-1] - energies[group] < CLUSTER / 2 * rounding[group]
            excesses[group] = np.maximum(left, unresolved * brackets[group])
    return excesses


def _rayleigh_ritz(
    hamiltonian: Hamiltonian, vectors: Array, near: float, counter: EvaluationCounter
) -> tuple[Array, Array]:
    """Replace the vectors by their Ritz vectors, even and odd ones apart. Return energies and residuals."""
    counter.require(len(vectors))
    images, levels = hamiltonian.apply(vectors) - near * vectors, np.empty(len(vectors))
    counter.record(len(vectors))
    even = _are_even(hamiltonian, vectors)
    for part in (np.flatnonzero(even), np.flatnonzero(~even)):
        if part.size:
            basis = vectors[part]
            orthonormal = np.linalg.inv(np.linalg.cholesky(basis.conj() @ basis.T))
            small = orthonormal @ (basis.conj() @ images[part].T) @ orthonormal.conj().T
            levels[part], mixes = np.linalg.eigh((small + small.conj().T) / 2)
            mixes = mixes.T @ orthonormal.conj()
            vectors[part], images[part] = mixes @ basis, mixes @ images[part]
    return near + levels, images - levels[:, None] * vectors


def _are_even(hamiltonian: Hamiltonian, vectors: Array) -> Array:
    """All count as even unless H is real and symmetric."""
    if not hamiltonian.symmetric or np.iscomplexobj(vectors):
        return np.ones(len(vectors), bool)
    return inner(vectors, hamiltonian.reflected(vectors)) > 0


def _refine(
    hamiltonian: Hamiltonian,
    vectors: Array,
    levels: Array,
    residuals: Array,
    rounding: Array,
    counter: EvaluationCounter,
) -> Array:
    """u <- u - z, where z = (H - shift)^-1 r outside the vectors' span. r.z is what each step gains."""
    kinetic = np.maximum(hamiltonian.kinetic_energies(vectors), hamiltonian.box_energy)
    goals = np.maximum(GOAL * kinetic, hamiltonian.potential_rounding(vectors))
    excesses, even = np.full(len(vectors), math.inf), _are_even(hamiltonian, vectors)
    for _ in range(MAX_REFINEMENTS):
        active = np.flatnonzero(~(excesses <= goals))
        if not active.size:
            break
        shifts = levels[active] - MARGIN * rounding[active]
        steps = np.array(
            [hamiltonian.factor_at(s).solve(r) for s, r in zip(shifts, residuals[active], strict=True)]
        )
        steps -= (steps @ vectors.conj().T) @ vectors
        if hamiltonian.symmetric and not np.iscomplexobj(steps):
            steps = (steps + np.where(even[active, None], 1, -1) * hamiltonian.reflected(steps)) / 2
        excesses[active] = np.abs(inner(residuals[active], steps))
        vectors[active] -= steps
        levels, residuals = _rayleigh_ritz(hamiltonian, vectors, levels[0], counter)
    return np.where(excesses <= goals, excesses, math.inf)
