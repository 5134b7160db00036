"""The energy functional: all that a method may know of the problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from qground.optimize.arrays import Array
from qground.problems.problem import End


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes and quadrature weights, in rising order.

    A state is a vector u = sqrt(weights) psi over the `free` nodes, so that the plain dot product
    is the integral. psi is zero on the other nodes, which are walls. A ring does not repeat its
    first node at the end, and there psi(b) = exp(i bloch_phase) psi(a).
    """

    x: Array
    weights: Array
    free: slice
    domain: tuple[float, float]  # finite
    boundary: tuple[End, End]
    bloch_phase: float = 0.0

    @property
    def nodes(self) -> Array:
        """The place of each component of a vector. Spacings may differ by many orders of magnitude."""
        return self.x[self.free]

    @cached_property
    def root_weights(self) -> Array:
        return np.sqrt(self.weights[self.free])

    @property
    def dtype(self) -> type:
        return complex if self.bloch_phase else float

    def vectors(self, values: Array) -> Array:
        """Turn functions, sampled at `nodes` along the last axis, into vectors (not normalised)."""
        return values * self.root_weights

    def resampled(self, other: "Mesh", vectors: Array, smooth: bool) -> Array:
        """Another mesh's states (state, node) as vectors on this one: linearly, or else in steps."""
        psi = other.wavefunctions(vectors)
        if smooth:
            return self.vectors(np.array([np.interp(self.nodes, other.x, row) for row in psi]))
        borders = np.searchsorted(self.nodes, (other.x[1:] + other.x[:-1]) / 2)
        resampled = np.repeat(psi, np.diff(borders, prepend=0, append=self.nodes.size), axis=1)
        resampled *= self.root_weights
        return resampled

    def wavefunctions(self, vectors: Array) -> Array:
        """Turn vectors into psi on all of `x`."""
        psi = np.zeros((*vectors.shape[:-1], self.x.size), vectors.dtype)
        np.divide(vectors, self.root_weights, out=psi[..., self.free])
        return psi


@dataclass(frozen=True, eq=False)
class KernelForm:
    """The functional as plain arrays, for compiled loops. For a normalised vector u,

        E = offset + u* A u + sum(quartic |u|^4),

    with A a Hermitian scipy.sparse CSR array: banded, banded with corners, or full. Rounding in this
    form grows with A's diagonal, so report energies from `Functional.energies`.
    """

    matrix: Any
    offset: float
    quartic: Array | None = None  # None for a linear problem


@dataclass(frozen=True)
class Factor:
    """A factorization of H - shift: it solves with that matrix, and counts the levels below the shift."""

    shift: float
    levels_below: int
    solve: Callable[[Array], Array]
    even: bool = False  # it reads only the left half of a vector, and mirrors the solution


class Functional(Protocol):
    """E[psi] on some mesh. Vectors lie along the last axis, real or complex."""

    mesh: Mesh
    potential: Array  # V at the mesh's nodes

    def energies(self, vectors: Array) -> Array:
        """The energy of each vector, as if it were normalised, free of cancellation."""

    def kinetic_energies(self, vectors: Array) -> Array:
        """The kinetic part of `energies`. It is the problem's own scale of energy."""

    def apply(self, vectors: Array) -> Array:
        """H u for normalised u: half the gradient of the energy, before projection on the sphere."""

    def kernel_form(self) -> KernelForm: ...

    def energy_scale(self, vector: Array) -> float:
        """What default tolerances are a fraction of: the kinetic energy, kept above zero for a flat state."""


def first_lobe_positive(wavefunctions: Array) -> Array:
    """Fix each state's phase, in place, where it first reaches a thousandth of its peak."""
    for index, psi in enumerate(wavefunctions):
        if index == 0 and psi.dtype == float and psi.min() >= 0:
            continue
        sizes = np.abs(psi)
        # The ground state is all one lobe, whatever ripples a rough method has left on it.
        first = (sizes > 1e-3 * sizes.max()).argmax() if index else sizes.argmax()
        if psi[first] != sizes[first]:
            psi *= sizes[first] / psi[first]
    return wavefunctions
