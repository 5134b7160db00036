"""The change in energy when psi changes by d on a window of nodes, from sums over that window alone.

With A = H - zero and s = 2 psi + d, <psi|A|psi> grows by <d|A|s>, and the norm N = <psi|psi> by <d|s>.
The energy is that of psi less its parts c_k = <l_k|psi> along the lower states l_k:

    (<psi|A|psi> - 2 sum c_k <l_k|A|psi> + sum c_j c_k <l_j|A|l_k>) / (N - sum c_k^2) + interaction.

All arrays are real. windows.py states the interface, and differences.py the form of A.
"""

# mypy: disable-error-code="valid-type"
from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import fabs

INFINITE = cython.declare(cython.double, np.inf)
# A sum that is updated to less than this part of its largest value has lost digits, and is summed anew.
MIN_REMAINDER = cython.declare(cython.double, 1e-3)
MIN_NORM_RATIO = cython.declare(cython.double, 1e-6)  # a change that leaves less of the norm is refused
MAX_NORM = cython.declare(cython.double, 1e30)  # and so is one that may overflow


@cython.final
@cython.cclass
class WindowSums:
    """Compiled, its attributes cannot be read from Python, so that a method learns only energies."""

    operations = cython.declare(cython.double, visibility="readonly")
    _row_starts: Index[::1]
    _columns: Index[::1]
    _couplings: cython.double[::1]
    _onsite: cython.double[::1]
    _weights: cython.double[::1]
    _quartic: cython.double[::1]  # with the weights; empty for a linear problem
    _lower: cython.double[:, ::1]  # rows w l_k, and then rows w A l_k
    _lower_matrix: cython.double[:, ::1]  # <l_j|A|l_k>
    _parts: Index  # numbers for each node: 2 if psi is complex
    _charge: Any
    _price: float  # of a whole energy
    _overhead: float  # in nodes

    _psi: cython.double[::1]
    _change: cython.double[::1]
    _sum: cython.double[::1]  # s, which is 2 psi between trials
    _first: Index[2]  # the last trial's two ranges; the second is empty unless it wraps round a ring
    _stop: Index[2]
    # The sums for psi, and for the last trial.
    _overlaps: cython.double[::1]
    _new_overlaps: cython.double[::1]
    _norm: float
    _new_norm: float
    _level: float
    _new_level: float
    _interaction: float
    _new_interaction: float
    _largest_norm: float
    _largest_level: float

    def __init__(
        self, matrix: Any, quartic: Any, lower: Any, parts: int, charge: Any, price: float, overhead: float
    ) -> None:
        """`lower` holds orthonormal functions. `charge(work)` is called before each piece of work."""
        self._row_starts, self._columns, self._couplings, self._onsite, self._weights = matrix
        self._quartic, self._parts = quartic, parts
        self._charge, self._price, self._overhead = charge, price, overhead
        self.operations = 2.0 * (len(matrix.columns) + len(matrix.weights))
        images = np.empty_like(lower)
        for k in range(len(lower)):
            self._sum = lower[k]
            for i in range(self._sum.shape[0]):
                images[k, i] = self._row(i)
        self._lower, self._lower_matrix = np.vstack([lower * matrix.weights, images]), images @ lower.T
        self._overlaps, self._new_overlaps = np.zeros(2 * len(lower)), np.zeros(2 * len(lower))
        self._sum = np.zeros(len(matrix.weights))
        self._psi = self._change = np.zeros(len(matrix.weights))
        self._first, self._stop = [0, 0], [0, 0]

    def load(self, psi: Any, change: Any) -> None:
        if not psi.view(float).shape == change.view(float).shape == (self._sum.shape[0],):
            raise ValueError("psi and its change must have a value on each node")
        self._psi, self._change = psi.view(float), change.view(float)
        self._sum_all()

    def trial(self, first: Index, count: Index) -> float:
        size: Index = self._sum.shape[0]
        first, stop = first * self._parts, (first + count) * self._parts
        if not 0 <= first < size or not 0 <= stop - first <= size:
            raise ValueError("the window must start on a node, and hold no node twice")
        self._charge(self._price * min((stop - first + self._parts * self._overhead) / size, 1.0))
        self._first[0], self._stop[0], self._stop[1] = first, min(stop, size), max(stop - size, 0)

        for part in range(2):
            for i in range(self._first[part], self._stop[part]):
                self._sum[i] += self._change[i]
        growth = rise = quartic_rise = 0.0
        for part in range(2):
            for i in range(self._first[part], self._stop[part]):
                growth += self._change[i] * self._sum[i] * self._weights[i]
                rise += self._change[i] * self._row(i)
        for part in range(2):
            if self._quartic.shape[0]:
                for i in range(self._first[part], self._stop[part]):
                    added = self._change[i] * self._sum[i]  # to psi^2
                    quartic_rise += self._quartic[i] * added * (2 * self._psi[i] * self._psi[i] + added)
            for i in range(self._first[part], self._stop[part]):
                self._sum[i] = 2 * self._psi[i]

        lost = 0.0
        if self._overlaps.shape[0]:
            for k in range(self._overlaps.shape[0]):
                self._new_overlaps[k] = self._overlaps[k] + self._overlap(k, self._change)
            old_lost, old_energy = self._lower_share(self._overlaps)
            lost, energy = self._lower_share(self._new_overlaps)
            growth, rise = growth - (lost - old_lost), rise - (energy - old_energy)

        norm = self._new_norm = self._norm + growth
        if not MIN_NORM_RATIO * self._norm + lost < norm < MAX_NORM:
            self._stop[0] = self._stop[1] = 0  # so that `accept` does nothing
            return INFINITE
        level_change = (rise - self._level * growth) / norm
        interaction_change = (quartic_rise - self._interaction * growth * (self._norm + norm)) / (norm * norm)
        self._new_level = self._level + level_change
        self._new_interaction = self._interaction + interaction_change
        return level_change + interaction_change

    def accept(self) -> None:
        if self._first[0] >= self._stop[0]:
            return
        for part in range(2):
            for i in range(self._first[part], self._stop[part]):
                self._psi[i] += self._change[i]
                self._sum[i] = 2 * self._psi[i]
        self._stop[0] = self._stop[1] = 0
        for k in range(self._overlaps.shape[0]):
            self._overlaps[k] = self._new_overlaps[k]
        self._norm, self._level, self._interaction = self._new_norm, self._new_level, self._new_interaction
        self._largest_norm = max(self._largest_norm, self._norm)
        self._largest_level = max(self._largest_level, fabs(self._level) * self._norm)
        if (
            self._norm < MIN_REMAINDER * self._largest_norm
            or fabs(self._level) * self._norm < MIN_REMAINDER * self._largest_level
        ):
            self._sum_all()

    @cython.cfunc
    def _sum_all(self) -> cython.void:
        self._charge(self._price)
        size: Index = self._sum.shape[0]
        for i in range(size):
            self._sum[i] = 2 * self._psi[i]
        norm = form = quartic = 0.0
        for i in range(size):
            norm += self._weights[i] * self._psi[i] * self._psi[i]
            form += self._psi[i] * self._row(i) / 2
        for i in range(self._quartic.shape[0]):
            quartic += self._quartic[i] * self._psi[i] ** 4
        self._first[0], self._stop[0], self._stop[1] = 0, size, 0
        for k in range(self._overlaps.shape[0]):
            self._overlaps[k] = self._overlap(k, self._psi)
        self._stop[0] = 0
        lost, energy = self._lower_share(self._overlaps)
        self._norm = self._largest_norm = norm - lost
        self._level, self._largest_level = (form - energy) / self._norm, fabs(form - energy)
        self._interaction = quartic / (self._norm * self._norm)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _row(self, i: Index) -> float:
        """w_i (A s)_i."""
        here = self._sum[i]
        total = self._onsite[i] * here
        for k in range(self._row_starts[i], self._row_starts[i + 1]):
            total += self._couplings[k] * (self._sum[self._columns[k]] - here)
        return total

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _overlap(self, k: Index, function: cython.double[::1]) -> float:
        """The sum over the window of row k of `_lower` times the function."""
        total: float = 0.0
        for part in range(2):
            for i in range(self._first[part], self._stop[part]):
                total += self._lower[k, i] * function[i]
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    def _lower_share(self, overlaps: cython.double[::1]) -> tuple[float, float]:
        """What the projection takes from N, and from <psi|A|psi>."""
        count: Index = self._lower_matrix.shape[0]
        norm: float = 0.0
        energy: float = 0.0
        for j in range(count):
            norm += overlaps[j] * overlaps[j]
            energy += 2 * overlaps[j] * overlaps[count + j]
            for k in range(count):
                energy -= overlaps[j] * overlaps[k] * self._lower_matrix[j, k]
        return norm, energy
