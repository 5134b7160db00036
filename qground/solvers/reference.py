"""The reference for a linear Hamiltonian: SciPy's shift-and-invert Lanczos method (ARPACK).

It is an independent eigensolver on the same matrix that the methods work on.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from qground.discretize.discrete import LinearMap
from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array

MAX_EXTRA_LEVELS = 500  # beyond those asked for; bounds the work where a whole band is within the tolerance
# Iterative refinement: from this rounding of a factor, over the shift's distance; its steps; its last change.
ROUGH_FACTOR, MAX_REFINEMENTS, REFINED = 5e-5, 12, 1e-12
HIGH_WALL = 1e10  # over the shift's distance: the noise that Lanczos leaves in such a wall costs energy
# ARPACK: vectors beyond twice the wanted number; restarts; tolerance; growth of the basis after a failure.
EXTRA_VECTORS, MAX_RESTARTS, ARPACK_TOL, BASIS_GROWTH = 12, 15, 1e-13, 3
# After a failure, a dense solver is quicker for a small matrix, and for a medium one with a long basis.
SMALL_MATRIX, MEDIUM_MATRIX, LONG_BASIS = 1500, 5000, 100
# The shift lies this far below E0: a part of the kinetic energy, and some rounding errors of a factor.
SHIFT_DISTANCE, ROUNDING_MARGIN = 0.02, 4
MAX_BISECTIONS = 400  # enough for any range of floats
FAR_BELOW = 1e4  # a bracket this many times wider than the energy is bisected geometrically
INDEPENDENT = 1e-6  # a direction with a smaller squared norm is noise of the other parity


def reference_states(hamiltonian: Hamiltonian, count: int, reach: Callable[[Array], float]) -> Array:
    """The lowest `count` states, and all further ones that lie within `reach(states)` of the last."""
    size = hamiltonian.potential.size
    shift, scale, rough = _shift_below_spectrum(hamiltonian)
    factor = splu((hamiltonian.matrix - shift * sparse.eye_array(size, format="csc")) / scale, "NATURAL")

    def solve(right: Array) -> Array:
        """Tiny elements cost the factor digits. Iterative refinement with `apply` recovers them."""
        solution = factor.solve(right)
        for _ in range(MAX_REFINEMENTS if rough else 0):
            image = (hamiltonian.apply(solution.T).T - shift * solution) / scale
            solution += (correction := factor.solve(right - image))
            if np.abs(correction).max() < REFINED * np.abs(solution).max():
                break
        return solution

    most, wanted = min(size, count + MAX_EXTRA_LEVELS), min(size, count)
    while True:
        columns = _largest_of_inverse(solve, size, wanted, hamiltonian.mesh.dtype)
        if hamiltonian.bands[0].real.max() - shift > HIGH_WALL * scale:
            columns = solve(columns)
        vectors = _rayleigh_ritz(hamiltonian, columns.T, shift)[:wanted]
        # Counting the levels shows those within reach, and any copy of a level that Lanczos missed.
        asked = vectors[:count]
        edge = (
            float(hamiltonian.energies(asked).max()) + reach(asked) + hamiltonian.factor_rounding(asked[-1])
        )
        needed = min(most, hamiltonian.levels_below(edge))
        if needed <= wanted:
            return vectors
        wanted = needed


def _largest_of_inverse(solve: LinearMap, size: int, wanted: int, dtype: type) -> Array:
    """The leading eigenvectors of (H - shift)^-1, as columns. Crowded levels need a longer Lanczos basis."""
    operator = LinearOperator((size, size), solve, dtype=dtype)
    start: Array = np.random.default_rng(0).standard_normal(size).astype(dtype)
    length = 2 * wanted + EXTRA_VECTORS
    while 2 * length < size:
        try:
            _, columns = eigsh(operator, wanted, v0=start, ncv=length, maxiter=MAX_RESTARTS, tol=ARPACK_TOL)
            return columns
        except ArpackError:
            if size <= (MEDIUM_MATRIX if length >= LONG_BASIS else SMALL_MATRIX):
                break
            length *= BASIS_GROWTH
    return linalg.eigh(solve(np.eye(size, dtype=dtype)), subset_by_index=(size - wanted, size - 1))[1]


def _shift_below_spectrum(hamiltonian: Hamiltonian) -> tuple[float, float, bool]:
    """A shift a little below E0, its distance from E0, and whether rounding in a factor matters.

    A Cholesky factor exists only below E0, so bisection finds the shift.
    """
    lower, upper = hamiltonian.lower_bound, float(hamiltonian.bands[0].real.min())
    vector, best = hamiltonian.smooth_vector(), hamiltonian.factor(lower)
    for _ in range(MAX_BISECTIONS):
        if best:
            vector = best.solve(vector)
            vector /= np.linalg.norm(vector)
        energy, rounding = float(hamiltonian.energies(vector)), hamiltonian.factor_rounding(vector)
        distance = max(SHIFT_DISTANCE * hamiltonian.energy_scale(vector), ROUNDING_MARGIN * rounding)
        if energy - lower <= distance:
            break
        upper = min(upper, energy)
        width = max(upper - lower, 0.0)  # beside a pole, it starts many orders of magnitude too wide
        middle = upper - min(width / 2, np.sqrt(width * FAR_BELOW * (abs(upper) + hamiltonian.box_energy)))
        if factor := hamiltonian.factor(middle):
            lower, best = middle, factor
        else:
            upper = middle
    return lower - distance, distance, rounding > ROUGH_FACTOR * distance


def _rayleigh_ritz(hamiltonian: Hamiltonian, vectors: Array, shift: float) -> Array:
    """The Ritz vectors in the span of `vectors`. Even and odd ones are kept apart if H is symmetric."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    symmetric = hamiltonian.symmetric
    parts = [hamiltonian.parity_part(vectors, even) for even in (True, False)] if symmetric else [vectors]
    blocks, ranks = [], []
    for parity, part in enumerate(parts):
        norms, mixes = linalg.eigh(part.conj() @ part.T)
        kept = norms > INDEPENDENT
        if kept.any():
            basis = (mixes[:, kept] / np.sqrt(norms[kept])).T @ part
            levels, mixes = linalg.eigh(basis.conj() @ (hamiltonian.apply(basis) - shift * basis).T)
            blocks.append(mixes.T @ basis)
            alternating = symmetric and not hamiltonian.mesh.ring  # which orders a doublet despite rounding
            ranks.append(2 * np.arange(levels.size) + parity if alternating else levels)
    states = np.concatenate(blocks)[np.argsort(np.concatenate(ranks), kind="stable")]
    return states / np.linalg.norm(states, axis=1, keepdims=True)
