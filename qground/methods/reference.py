"""The reference: SciPy's shift-and-invert Lanczos on the same matrix that the methods work on."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from qground.arrays import Array
from qground.discretize.hamiltonian import Hamiltonian

MOST_EXTRA_LEVELS = 500


def reference_states(hamiltonian: Hamiltonian, count: int, reach: Callable[[Array], float]) -> Array:
    """The lowest `count` states, and all further ones that lie within `reach(states)` of the last."""
    size = hamiltonian.potential.size
    shift, scale = _below_the_spectrum(hamiltonian)
    factor = splu((hamiltonian.matrix - shift * sparse.eye_array(size, format="csc")) / scale, "NATURAL")
    most = min(size, count + MOST_EXTRA_LEVELS)
    wanted = min(most, count + 2)
    while True:
        if size <= 3 * wanted + 20:
            inverse = factor.solve(np.eye(size, dtype=hamiltonian.mesh.dtype))
            columns = linalg.eigh(inverse, subset_by_index=(size - wanted, size - 1))[1]
        else:
            operator = LinearOperator((size, size), factor.solve, dtype=hamiltonian.mesh.dtype)
            start = np.random.default_rng(0).standard_normal(size)
            columns = eigsh(operator, wanted, v0=start.astype(hamiltonian.mesh.dtype), tol=1e-13)[1]
        if hamiltonian.potential.max() - shift > 1e8 * scale:  # Lanczos leaves rounding noise inside walls
            columns = factor.solve(columns)
        vectors = _rayleigh_ritz(hamiltonian, columns.T, shift)[:wanted]
        energies = hamiltonian.energies(vectors)
        edge = energies[min(count, len(vectors)) - 1] + reach(vectors[:count])
        held = int(np.count_nonzero(energies <= edge))
        # Lanczos may miss a copy of a degenerate level; a count of the levels shows that.
        margin = 2 * hamiltonian.factor_margin(vectors[held - 1])
        if wanted == most or (held < wanted and hamiltonian.factor(edge - margin, most_below=held)):
            return vectors[: max(count, held)]
        wanted = min(most, wanted + max(8, wanted // 2, wanted - count))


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
