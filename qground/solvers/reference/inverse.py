"""(H - shift)^-1 from LAPACK's band and tridiagonal factorizations, which no method shares."""

from functools import cached_property

import numpy as np
from scipy.linalg import get_lapack_funcs, lapack

from qground.discretize.discrete import EPSILON, LinearMap
from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array

MIN_TRIDIAGONAL = 3  # SciPy's wrappers of the tridiagonal routines refuse a smaller matrix


class BandMatrix:
    """H as a plain band. The maps that it returns act on a vector, or on the rows of an array."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian, self.bands = hamiltonian, hamiltonian.bands
        size = self.bands.shape[1]
        if hamiltonian.mesh.ring:  # in the order 0, n-1, 1, n-2, ... its nodes make a band of twice the width
            self.place = np.minimum(2 * np.arange(size), 2 * np.arange(size, 0, -1) - 1)
            self.order = np.argsort(self.place)
            self.bands = _reordered(self.bands, self.place)
        self.tridiagonal = len(self.bands) == 2 and size >= MIN_TRIDIAGONAL and self.bands.dtype == float

    def inverse(self, shift: complex, definite: bool = False) -> LinearMap:
        """(H - shift)^-1. `definite` says that the shift should be below every level."""
        solve = (definite and self._cholesky(shift.real)) or self._lu(shift)
        if not self.hamiltonian.mesh.ring:
            return solve
        return lambda right: solve(right.take(self.order, axis=-1)).take(self.place, axis=-1)

    def _cholesky(self, shift: float) -> LinearMap | None:
        bands = self.bands
        if self.tridiagonal:
            pivots, multipliers, failed = lapack.dpttrf(bands[0] - shift, bands[1, :-1], overwrite_d=True)
            return None if failed else lambda right: lapack.dpttrs(pivots, multipliers, right.T)[0].T
        pbtrf, pbtrs = get_lapack_funcs(("pbtrf", "pbtrs"), (bands,))
        shifted = np.array(bands, order="F")
        shifted[0] -= shift
        factor, failed = pbtrf(shifted, lower=True, overwrite_ab=True)
        return None if failed else lambda right: pbtrs(factor, right.T, lower=True)[0].T

    def _lu(self, shift: complex) -> LinearMap:
        """With partial pivoting. A pivot that is exactly zero is replaced by a rounding error."""
        diagonal, width = self.bands[0] - shift, len(self.bands) - 1
        if self.tridiagonal:
            gttrf, gttrs = get_lapack_funcs(("gttrf", "gttrs"), (diagonal,))
            beside = self.bands[1, :-1]
            *factors, singular = gttrf(beside, diagonal, beside, overwrite_d=True)
            if singular:
                factors[1][factors[1] == 0] = EPSILON * np.abs(beside).min()
            return lambda right: gttrs(*factors, right.T)[0].T
        # Rows of tiny elements and of walls are huge, and would mislead the pivoting unless scaled.
        scales = (self._row_sizes + abs(shift)) ** -0.5
        size = scales.size
        full = np.zeros((3 * width + 1, size), diagonal.dtype, order="F")
        full[2 * width] = diagonal * scales**2
        for distance in range(1, min(width + 1, size)):
            below = self.bands[distance, :-distance] * scales[:-distance] * scales[distance:]
            full[2 * width + distance, :-distance] = below
            full[2 * width - distance, distance:] = below.conj()
        gbtrf, gbtrs = get_lapack_funcs(("gbtrf", "gbtrs"), (full,))
        factor, swaps, singular = gbtrf(full, width, width, overwrite_ab=True)
        if singular:
            factor[2 * width, factor[2 * width] == 0] = EPSILON
        return lambda right: scales * gbtrs(factor, width, width, (scales * right).T, swaps)[0].T

    @cached_property
    def _row_sizes(self) -> Array:
        return np.abs(self.bands).max(axis=0) + self.hamiltonian.box_energy


def _reordered(bands: Array, place: Array) -> Array:
    """The lower bands of a ring's matrix, after node j has moved to place[j]."""
    folded = np.zeros((min(2 * len(bands) - 1, place.size), place.size), bands.dtype)
    for distance, values in enumerate(bands):
        rows = np.roll(place, -distance)
        lower = np.where(rows >= place, values, values.conj())
        np.add.at(folded, (np.abs(rows - place), np.minimum(rows, place)), lower)
    return folded
