"""The energy of a wavefunction that changes on one window of nodes at a time, and nothing else about H."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from qground.optimize.arrays import Array

WINDOW_OVERHEAD = 64  # nodes that cost as much as a trial's fixed part: drawing it, and three calls
LOWER_STATE_PRICE = 0.5  # added to the price of an energy by the two overlaps with each lower state
WHOLE_OPERATIONS = 30  # for each node: a guess at a whole energy of an unknown problem, with its copies


class WindowEnergies(Protocol):
    """Energies of trial changes to psi, after its parts along some lower states have been taken out."""

    operations: float  # in one whole energy, so that a method can bound its time without a clock

    def load(self, psi: Array, change: Array) -> None:
        """Share two contiguous arrays of values at `mesh.nodes`. Only `accept` may then write to psi."""

    def trial(self, first: int, count: int) -> float:
        """The rise in energy if `change` were added on `count` nodes from `first`, wrapping round the end.

        It is infinite if too little of psi would be left.
        """

    def accept(self) -> None:
        """Add the last trial's change to psi."""


class WholeEnergies:
    """`WindowEnergies` for a problem that offers only `mesh` and `energies`. Each trial is a whole energy."""

    def __init__(self, problem: Any, lower: Array) -> None:
        self._problem, self._lower = problem, lower
        self.operations = float(WHOLE_OPERATIONS * problem.mesh.nodes.size)

    def load(self, psi: Array, change: Array) -> None:
        self._psi, self._change, self._energy = psi, change, self._energy_of(psi)

    def trial(self, first: int, count: int) -> float:
        window = np.arange(first, first + count) % self._psi.size
        self._new_psi = self._psi.copy()
        self._new_psi[window] += self._change[window]
        self._new_energy = self._energy_of(self._new_psi)
        return self._new_energy - self._energy

    def accept(self) -> None:
        self._psi[:], self._energy = self._new_psi, self._new_energy

    def _energy_of(self, psi: Array) -> float:
        vector = self._problem.mesh.vectors(psi)
        if len(self._lower):
            vector = vector - (self._lower.conj() @ vector) @ self._lower
        return float(self._problem.energies(vector)) if vector.any() else np.inf


def window_sums(problem: Any, lower: Array, charge: Callable[[float], None]) -> WindowEnergies:
    """The compiled `WindowEnergies` of a problem that has a matrix form. It calls `charge` with its work."""
    from qground.discretize.differences import difference_form  # only a few methods need these
    from qground.discretize.window_kernels import WindowSums

    form, mesh = difference_form(problem), problem.mesh
    functions, parts = np.ascontiguousarray(lower / mesh.root_weights), 1
    if mesh.dtype is complex:
        form, functions, parts = form.real(), np.vstack([functions, 1j * functions]).view(float), 2
    quartic = np.zeros(0) if form.quartic is None else form.quartic * form.weights**2
    price = 1 + LOWER_STATE_PRICE * len(lower)
    return WindowSums(form.matrix, quartic, functions, parts, charge, price, WINDOW_OVERHEAD)
