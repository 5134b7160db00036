"""The reference: SciPy's shift-and-invert Lanczos on the same matrix that the methods work on."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from qground.arrays import Array
from qground.discretize.hamiltonian import Hamiltonian

MOST_EXTRA_LEVELS = 500


def reference_states(hamiltonian: Hamiltonian, count: int, reach: Callable[[Array], float]) -> Array:
    """The lowest `count` states, and all further ones that lie within `reach(states)` of the last."""
    size = hamiltonian.potential.size
    shift, scale = _below_the_spectrum(hamiltonian)
    factor = splu((hamiltonian.matrix - shift * sparse.eye_array(size, format="csc")) / scale, "NATURAL")
    most, wanted = min(size, count + MOST_EXTRA_LEVELS), min(size, count)
    while True:
        columns = _largest_of_inverse(factor.solve, size, wanted, hamiltonian.mesh.dtype)
        if hamiltonian.potential.max() - shift > 1e8 * scale:  # Lanczos leaves rounding noise inside walls
            columns = factor.solve(columns)
        vectors = _rayleigh_ritz(hamiltonian, columns.T, shift)[:wanted]
        # Counting the levels shows those within reach, and any copy of a level that Lanczos missed.
        edge = float(hamiltonian.energies(vectors[:count]).max()) + reach(vectors[:count])
        needed = min(most, hamiltonian.levels_below(edge + hamiltonian.factor_margin(vectors[:count][-1])))
        if needed <= wanted:
            return vectors
        wanted = needed


def _largest_of_inverse(solve: Callable[[Array], Array], size: int, wanted: int, dtype: type) -> Array:
    """The leading eigenvectors of (H - shift)^-1, as columns. Crowded levels need a longer Lanczos basis."""
    operator = LinearOperator((size, size), solve, dtype=dtype)
    start: Array = np.random.default_rng(0).standard_normal(size).astype(dtype)
    length = 2 * wanted + 12
    while 2 * length < size:
        try:
            return eigsh(operator, wanted, v0=start, ncv=length, maxiter=30, tol=1e-13)[1]
        except ArpackError:
            length = 3 * length if size > 2000 else size
    return linalg.eigh(solve(np.eye(size, dtype=dtype)), subset_by_index=(size - wanted, size - 1))[1]


def _below_the_spectrum(hamiltonian: Hamiltonian) -> tuple[float, float]:
    """A shift a little below E0, found by bisection, and the ground state's scale of energy."""
    lower, upper = hamiltonian.floor, float(hamiltonian.bands[0].real.min())
    vector, best = hamiltonian.smooth_vector(), hamiltonian.factor(lower)
    for _ in range(200):
        if best:
            vector = best.solve(vector)
            vector /= np.linalg.norm(vector)
            upper = min(upper, float(hamiltonian.energies(vector)))
        slack = max(0.02 * hamiltonian.energy_scale(vector), hamiltonian.factor_margin(vector))
        if upper - lower <= slack:
            break
        middle = (lower + upper) / 2
        if factor := hamiltonian.factor(middle):
            lower, best = middle, factor
        else:
            upper = middle
    return lower - slack, slack


def _rayleigh_ritz(hamiltonian: Hamiltonian, vectors: Array, shift: float) -> Array:
    """The best states in the span of `vectors`, by the operator's own differences; even and odd apart."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    parts = (
        [hamiltonian.parity_part(vectors, even) for even in (True, False)]
        if hamiltonian.mirrored
        else [vectors]
    )
    blocks, ranks = [], []
    for parity, part in enumerate(parts):
        norms, mixes = linalg.eigh(part.conj() @ part.T)
        kept = norms > 1e-6
        if kept.any():
            basis = (mixes[:, kept] / np.sqrt(norms[kept])).T @ part
            levels, mixes = linalg.eigh(basis.conj() @ (hamiltonian.apply(basis) - shift * basis).T)
            blocks.append(mixes.T @ basis)
            alternating = hamiltonian.mirrored and not hamiltonian.ring
            ranks.append(2 * np.arange(levels.size) + parity if alternating else levels)
    states = np.concatenate(blocks)[np.argsort(np.concatenate(ranks), kind="stable")]
    return states / np.linalg.norm(states, axis=1, keepdims=True)
