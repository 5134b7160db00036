"""Factorizations of Hermitian band matrices, stored as A[(j + d) % n, j] at [d, j]."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs, lapack

from qground.optimize.arrays import Array


@dataclass(frozen=True)
class Factor:
    """A factorization of H - shift. It solves with that matrix, and counts the levels below the shift."""

    shift: float
    levels_below: int
    solve: Callable[[Array], Array]
    even: bool = False  # whether `solve` reads only the left half of a vector, and mirrors the solution


def sparse_from_bands(bands: Array) -> Any:
    """The whole Hermitian matrix, as a scipy.sparse array."""
    from scipy import sparse

    size = bands.shape[1]
    distance, column = np.nonzero(bands[1:])
    lower = sparse.coo_array(
        (bands[1:][distance, column], ((column + distance + 1) % size, column)), shape=(size, size)
    )
    return (lower + lower.conj().T + sparse.diags_array(bands[0])).tocsc()


def factor_definite(bands: Array, shift: float, ring: bool) -> Factor | None:
    """The Cholesky factor of A - shift. It exists only while the shift is below every level."""
    if ring:
        return _factor_ring(bands, shift)
    if is_tridiagonal(bands):
        pivots, multipliers, failed = lapack.dpttrf(bands[0] - shift, bands[1, :-1], overwrite_d=True)
        return (
            None if failed else Factor(shift, 0, lambda right: lapack.dpttrs(pivots, multipliers, right)[0])
        )
    pbtrf, pbtrs = get_lapack_funcs(("pbtrf", "pbtrs"), (bands,))
    shifted = np.array(bands, order="F")
    shifted[0] -= shift
    cholesky, failed = pbtrf(shifted, lower=True, overwrite_ab=True)
    return None if failed else Factor(shift, 0, lambda right: pbtrs(cholesky, right, lower=True)[0])


def is_tridiagonal(bands: Array) -> bool:
    """Whether LAPACK's real tridiagonal routines apply, to the matrix and to its half."""
    return len(bands) == 2 and bands.dtype == float and bands.shape[1] > 3


def factor_even_half(bands: Array, shift: float) -> Factor | None:
    """The Cholesky factor of a mirror-symmetric tridiagonal matrix on even vectors, for half the work."""
    size = bands.shape[1]
    half, centred = (size + 1) // 2, size % 2
    diagonal = bands[0, :half] - shift
    diagonal[-1] = diagonal[-1] / 2 if centred else diagonal[-1] + bands[1, half - 1]
    pivots, multipliers, failed = lapack.dpttrf(diagonal, bands[1, : half - 1], overwrite_d=True)

    def solve(right: Array) -> Array:
        solution = np.empty(size)
        solution[:half] = right[:half]
        solution[half - 1] /= 1 + centred
        lapack.dpttrs(pivots, multipliers, solution[:half], overwrite_b=True)
        solution[half:] = solution[half - 1 - centred :: -1]
        return solution

    return None if failed else Factor(shift, 0, solve, even=True)


def _factor_ring(bands: Array, shift: float) -> Factor | None:
    """In the order 0, n-1, 1, n-2, ... the nodes of a ring make a plain band of twice the width."""
    size = bands.shape[1]
    index = np.arange(size)
    place = np.minimum(2 * index, 2 * (size - index) - 1)
    distance, column = np.nonzero(bands)
    rows, columns, values = place[(column + distance) % size], place[column], bands[distance, column]
    folded = np.zeros((min(2 * len(bands) - 1, size), size), bands.dtype)
    lower = np.where(rows >= columns, values, values.conj())
    np.add.at(folded, (np.abs(rows - columns), np.minimum(rows, columns)), lower)
    factor, order = factor_definite(folded, shift, ring=False), np.argsort(place)
    return factor and Factor(shift, 0, lambda right: factor.solve(right[order])[place])


def factor_indefinite(matrix: Any, shift: float) -> Factor | None:
    """L D L* of A - shift, unpivoted. By Sylvester's law, D has a negative entry for each level below."""
    from scipy.sparse.linalg import splu

    shifted = matrix.copy()
    shifted.setdiag(matrix.diagonal() - shift)
    try:
        factor = splu(shifted, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # the shift is a level, exactly
        return None
    if not np.array_equal(factor.perm_r, factor.perm_c):  # a zero pivot spoiled the count
        return None
    return Factor(shift, int(np.count_nonzero(factor.U.diagonal().real < 0)), factor.solve)
