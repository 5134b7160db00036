"""The reference: SciPy's shift-and-invert Lanczos on the same matrix that the methods work on."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, splu

from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array

MOST_EXTRA_LEVELS = 500


def reference_states(hamiltonian: Hamiltonian, count: int, reach: Callable[[Array], float]) -> Array:
    """The lowest `count` states, and all further ones that lie within `reach(states)` of the last."""
    size = hamiltonian.potential.size
    shift, scale, rough = _below_the_spectrum(hamiltonian)
    factor = splu((hamiltonian.matrix - shift * sparse.eye_array(size, format="csc")) / scale, "NATURAL")

    def solve(right: Array) -> Array:
        """Tiny elements cost the factor digits, which the operator's own differences win back."""
        solution = factor.solve(right)
        for _ in range(12 * rough):
            image = (hamiltonian.apply(solution.T).T - shift * solution) / scale
            solution += (correction := factor.solve(right - image))
            if np.abs(correction).max() < 1e-12 * np.abs(solution).max():
                break
        return solution

    most, wanted = min(size, count + MOST_EXTRA_LEVELS), min(size, count)
    while True:
        columns = _largest_of_inverse(solve, size, wanted, hamiltonian.mesh.dtype)
        if hamiltonian.bands[0].real.max() - shift > 1e10 * scale:  # Lanczos leaves noise in walls
            columns = solve(columns)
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
            return eigsh(operator, wanted, v0=start, ncv=length, maxiter=15, tol=1e-13)[1]
        except ArpackError:
            length = 3 * length if size > 1500 and (size > 5000 or length < 100) else size
    return linalg.eigh(solve(np.eye(size, dtype=dtype)), subset_by_index=(size - wanted, size - 1))[1]


def _below_the_spectrum(hamiltonian: Hamiltonian) -> tuple[float, float, bool]:
    """A shift a little below E0, by bisection; its distance; and whether rounding in a factor matters."""
    lower, upper = hamiltonian.floor, float(hamiltonian.bands[0].real.min())
    vector, best = hamiltonian.smooth_vector(), hamiltonian.factor(lower)
    for _ in range(400):
        if best:
            vector = best.solve(vector)
            vector /= np.linalg.norm(vector)
        energy, margin = float(hamiltonian.energies(vector)), hamiltonian.factor_margin(vector)
        slack = max(0.02 * hamiltonian.energy_scale(vector), 4 * margin)
        if energy - lower <= slack:
            break
        upper = min(upper, energy)
        # Beside a pole the floor lies many orders of magnitude too low, so those are halved first.
        room = max(upper - lower, 0.0)
        middle = upper - min(room / 2, np.sqrt(room * 1e4 * (abs(upper) + hamiltonian.softest)))
        if factor := hamiltonian.factor(middle):
            lower, best = middle, factor
        else:
            upper = middle
    return lower - slack, slack, margin > 5e-5 * slack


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
