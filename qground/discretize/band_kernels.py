"""A - shift = L D L^T for a real symmetric band matrix A, compiled. It solves, and it counts levels.

By Sylvester's law of inertia, D has one negative entry for each eigenvalue below the shift. A may have a
border, which is a few full rows at its end, and it may stand for a larger matrix with condensed elements.
"""

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index

Values: Any = cython.typedef(cython.const[cython.double][::1])
Table: Any = cython.typedef(cython.const[cython.double][:, ::1])
Tables: Any = cython.typedef(cython.const[cython.double][:, :, ::1])
Vector: Any = cython.typedef(cython.double[::1])
Matrix: Any = cython.typedef(cython.double[:, ::1])
Indices: Any = cython.typedef(cython.Py_ssize_t[::1])

SMALL_PIVOT = cython.declare(cython.double, 0.1)  # no step may enlarge a diagonal entry more than tenfold
LEAST_PIVOT = cython.declare(cython.double, 1e-30)  # of A's diagonal: it replaces a pivot of zero
UNDERFLOW = cython.declare(cython.double, 1e-290)  # arithmetic on smaller numbers is slow


@cython.final
@cython.cclass
class Band:
    """The matrix A. bands[d, j] is A[j + d, j], and border[r, j] is A[m + r, j] for the m columns before it.

    Row j of A is component `places[j]` of a vector. Without `places` it is component j.
    """

    bands: Table
    border: Table
    places: Indices
    reach: Indices  # how far below the diagonal each column of L goes
    size: Index
    chain: Index  # the rows before the border
    permuted: cython.bint
    condensed: Index  # the number of condensed elements
    stride: Index
    edges: Indices
    interiors: Indices
    modes: Tables

    def __init__(self, bands: Table, border: Any = None, places: Any = None) -> None:
        self.bands, self.size, self.chain, self.condensed = bands, bands.shape[1], bands.shape[1], 0
        self.permuted = places is not None
        if self.permuted:
            self.border, self.places, self.chain = border, places, border.shape[1]
        self.reach = np.empty(self.size, np.intp)
        last: Index = 0
        with cython.nogil:
            for j in range(self.size):
                last = max(last, j) if j < self.chain else self.size - 1
                for d in range(min(bands.shape[0], self.size - j) - 1, last - j, -1):
                    if bands[d, j] != 0:
                        last = j + d
                        break
                self.reach[j] = last - j

    def condense(self, edges: Indices, interiors: Indices, stride: Index, modes: Tables) -> None:
        """Give element e the rows edges[e] (its left edge), the next (one of its modes), and the one after.

        modes[e] has three rows: the eigenvalues l of the element's interior, and the couplings a and b of
        those modes to its left and its right edge. Their amplitudes are every `stride`-th component of a
        vector from interiors[e] on.
        """
        self.condensed, self.stride = edges.shape[0], stride
        self.edges, self.interiors, self.modes = edges, interiors, modes


@cython.final
@cython.cclass
class Factorization:
    """Room for the factors of one Band. Each call of `factor` replaces them."""

    band: Band
    columns: Matrix  # (j, d): 1 / D[j] at d = 0, and then L[j + d, j]
    border: Matrix
    mixing: Vector  # see `_mix`
    work: Vector
    inverses: Matrix  # (element, mode): 1 / (l - shift), and 0 for the mode that stays in the band
    kept: Indices

    def __init__(self, band: Band) -> None:
        self.band, self.mixing = band, np.empty(band.size)
        self.columns = np.empty((band.size, band.bands.shape[0] + 1))
        if band.permuted:
            self.border, self.work = np.empty((band.size - band.chain, band.chain)), np.empty(band.size)
        if band.condensed:
            self.inverses = np.empty((band.condensed, band.modes.shape[2]))
            self.kept = np.empty(band.condensed, np.intp)

    def factor(self, shift: float) -> Index:
        """Factor A - shift, and return the number of eigenvalues below the shift."""
        band, columns = self.band, self.columns
        bands, reach = band.bands, band.reach
        below: Index = 0
        with cython.nogil:
            for j in range(band.size):
                for d in range(reach[j] + 1):
                    columns[j, d] = bands[d, j]
                columns[j, 0] -= shift
            for r in range(band.size - band.chain):
                for j in range(band.chain):
                    self.border[r, j] = band.border[r, j]
            for element in range(band.condensed):
                below += self._condense(element, shift)
            for j in range(band.size):
                length = self._mix(j)
                pivot = columns[j, 0]
                least = LEAST_PIVOT * (abs(bands[0, j]) + abs(shift)) + UNDERFLOW
                inverse = 1 / (pivot if abs(pivot) > least else least)
                below += inverse < 0
                columns[j, 0] = inverse
                for d in range(1, length + 1):
                    multiplier = columns[j, d] * inverse
                    for e in range(length + 1 - d):
                        columns[j + d, e] -= multiplier * columns[j, d + e]
                    columns[j, d] = multiplier
                if j < band.chain < band.size:
                    self._eliminate_border(j, length)
        return below

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _condense(self, element: Index, shift: float) -> Index:
        """Eliminate an element's modes, which takes sum a^2 / (l - shift) and the like off its edges.

        Return how many of them lie below the shift (Wittrick and Williams, 1971). The mode that is nearest
        to the shift stays in the band, since its term could swamp all others.
        """
        edge, count = self.band.edges[element], self.band.modes.shape[2]
        kept: Index = 0
        below: Index = 0
        nearest = abs(self.band.modes[element, 0, 0] - shift)
        for i in range(1, count):
            if abs(self.band.modes[element, 0, i] - shift) < nearest:
                kept, nearest = i, abs(self.band.modes[element, 0, i] - shift)
        left: float = 0
        right: float = 0
        across: float = 0
        for i in range(count):
            inverse = 0.0 if i == kept else 1 / (self.band.modes[element, 0, i] - shift)
            a, b = self.band.modes[element, 1, i], self.band.modes[element, 2, i]
            left, right, across = left + a * inverse * a, right + b * inverse * b, across + a * inverse * b
            self.inverses[element, i] = inverse
            below += inverse < 0
        self.kept[element] = kept
        self.columns[edge, 0] -= left
        self.columns[edge, 1] = self.band.modes[element, 1, kept]
        self.columns[edge, 2] -= across
        self.columns[edge + 1, 0] = self.band.modes[element, 0, kept] - shift
        self.columns[edge + 1, 1] = self.band.modes[element, 2, kept]
        self.columns[edge + 2, 0] -= right
        return below

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _mix(self, j: Index) -> Index:
        """If pivot j is small, add t times the next row and column to its own. Return the column's length.

        This congruence keeps the inertia and the band, and does the work of a 2x2 pivot. A positive
        definite matrix never needs it.
        """
        length = self.band.reach[j]
        self.mixing[j] = 0
        if length == 0:
            return 0
        coupling, following = self.columns[j, 1], self.columns[j + 1, 0]
        size = max(abs(coupling), abs(following))
        if abs(self.columns[j, 0]) * size >= SMALL_PIVOT * coupling * coupling:
            return length
        t = self.mixing[j] = coupling / (size if following >= 0 else -size)  # so that no term cancels another
        self.columns[j, 0] += t * (2 * coupling + t * following)
        for d in range(1, self.band.reach[j + 1] + 2):
            self.columns[j, d] = (self.columns[j, d] if d <= length else 0) + t * self.columns[j + 1, d - 1]
        for r in range(self.band.size - self.band.chain if j < self.band.chain else 0):
            self.border[r, j] += t * self.border[r, j + 1]
        return self.band.reach[j + 1] + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _eliminate_border(self, j: Index, length: Index) -> cython.void:
        chain, width = self.band.chain, self.band.size - self.band.chain
        for r in range(width):
            entry = self.border[r, j] if abs(self.border[r, j]) > UNDERFLOW else 0.0
            multiplier = entry * self.columns[j, 0]
            for d in range(1, length + 1):
                self.border[r, j + d] -= entry * self.columns[j, d]
            for s in range(r, width):
                self.columns[chain + r, s - r] -= multiplier * self.border[s, j]
            self.border[r, j] = multiplier

    def solve(self, vector: Vector) -> None:
        """Replace the vector by (A - shift)^-1 times it."""
        band = self.band
        with cython.nogil:
            if not band.permuted:
                self._substitute(vector)
            else:
                for j in range(band.size):
                    self.work[j] = vector[band.places[j]]
                for element in range(band.condensed):
                    self._load_edges(element, vector)
                self._substitute(self.work)
                for element in range(band.condensed):
                    self._recover_modes(element, vector)
                for j in range(band.size):
                    vector[band.places[j]] = self.work[j]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _substitute(self, x: Vector) -> cython.void:
        """Forward and back substitution."""
        size, chain = self.band.size, self.band.chain
        value: float
        for j in range(size):
            length = self.band.reach[j]
            if self.mixing[j] != 0:
                x[j] += self.mixing[j] * x[j + 1]
                length = self.band.reach[j + 1] + 1
            value = x[j]
            for d in range(1, length + 1):
                x[j + d] -= self.columns[j, d] * value
            for r in range(size - chain if j < chain else 0):
                x[chain + r] -= self.border[r, j] * value
            x[j] = value * self.columns[j, 0]
        for j in range(size - 1, -1, -1):
            value = x[j]
            for r in range(size - chain if j < chain else 0):
                value -= self.border[r, j] * x[chain + r]
            for d in range(self.band.reach[j + 1] + 1 if self.mixing[j] != 0 else self.band.reach[j], 0, -1):
                value -= self.columns[j, d] * x[j + d]
            x[j] = value if abs(value) > UNDERFLOW else 0.0
            if self.mixing[j] != 0:
                x[j + 1] += self.mixing[j] * value

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _load_edges(self, element: Index, vector: Vector) -> cython.void:
        """Move the right-hand side of the eliminated modes onto the element's edges."""
        edge, first, stride = self.band.edges[element], self.band.interiors[element], self.band.stride
        left: float = 0
        right: float = 0
        for i in range(self.inverses.shape[1]):
            amplitude = vector[first + stride * i] * self.inverses[element, i]
            left += self.band.modes[element, 1, i] * amplitude
            right += self.band.modes[element, 2, i] * amplitude
        self.work[edge] -= left
        self.work[edge + 1] = vector[first + stride * self.kept[element]]
        self.work[edge + 2] -= right

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _recover_modes(self, element: Index, vector: Vector) -> cython.void:
        """The amplitudes of the modes, once the values at the edges are known."""
        edge, first, stride = self.band.edges[element], self.band.interiors[element], self.band.stride
        left, right = self.work[edge], self.work[edge + 2]
        for i in range(self.inverses.shape[1]):
            load = self.band.modes[element, 1, i] * left + self.band.modes[element, 2, i] * right
            vector[first + stride * i] = (vector[first + stride * i] - load) * self.inverses[element, i]
        vector[first + stride * self.kept[element]] = self.work[edge + 1]
        self.work[edge + 1] = vector[first]  # the row's own place is that of the first mode
