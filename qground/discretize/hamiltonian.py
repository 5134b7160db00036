"""A linear Hermitian Hamiltonian: the functional that can also factor H - shift."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from qground.discretize.banded import (
    factor_definite,
    factor_even_half,
    factor_indefinite,
    is_tridiagonal,
    sparse_from_bands,
)
from qground.discretize.functional import Factor, KernelForm, Mesh
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.problems.problem import Problem

EPSILON = float(np.finfo(float).eps)


def inner(left: Array, right: Array) -> Array:
    """Re <left|right> along the last axis."""
    return np.vecdot(left, right).real


def expectation(values: Array, vectors: Array) -> Array:
    """sum(values |u|^2) along the last axis."""
    return inner(vectors, values * vectors)


def sampled(values: Array, vectors: Array) -> tuple[Array, Array]:
    """Values, and each state's shares of them, for a rough mean. On a fine grid a fair sample will do."""
    stride = 1 + values.size // 20_000
    shares = np.abs(vectors[..., ::stride]) ** 2
    norms = shares.sum(axis=-1, keepdims=True)
    if stride > 1 and (np.abs(stride * norms - 1) > 0.01).any():
        return values, np.abs(vectors) ** 2 / inner(vectors, vectors)[..., None]
    return values[::stride], shares / norms


class Hamiltonian(ABC):
    """H = T + V. A discretization supplies T; V is diagonal on the mesh."""

    mesh: Mesh
    potential: Array
    softest: float  # c / L^2: the least energy on which anything happens in this domain

    @property
    @abstractmethod
    def description(self) -> str: ...

    @property
    @abstractmethod
    def mirrored(self) -> bool:
        """Whether H is symmetric about the domain's centre, so that each state is even or odd."""

    @abstractmethod
    def apply_kinetic(self, vectors: Array) -> Array:
        """T u, formed from differences of psi so that a smooth state keeps its digits."""

    @abstractmethod
    def kinetic_form(self, vectors: Array) -> Array:
        """<u|T|u>, summed from squared differences."""

    @abstractmethod
    def kinetic_bands(self) -> Array:
        """T[(j + d) % n, j] at [d, j]. Only a ring has entries that wrap around."""

    @abstractmethod
    def for_problem(self, problem: Problem) -> "Hamiltonian":
        """Another potential's Hamiltonian on this very mesh."""

    def coarser(self, states: int) -> "Hamiltonian | None":
        """The same problem on a much smaller mesh, where solving that first saves time."""
        return None

    @property
    def ring(self) -> bool:
        return self.mesh.boundary[0] == "periodic"

    @cached_property
    def floor(self) -> float:
        """An energy below every level."""
        lowest = float(self.potential.min())
        return lowest - self.softest - 8 * EPSILON * abs(lowest)

    def smooth_vector(self) -> Array:
        """A nodeless start that knows nothing of the answer, but keeps out of high walls."""
        barrier = np.maximum(self.potential - self.floor, 0) / self.softest
        return self.mesh.vectors(1 / (1 + 1e-8 * barrier)).astype(self.mesh.dtype)

    def reflected(self, vectors: Array) -> Array:
        return np.roll(vectors[..., ::-1], 1, axis=-1) if self.ring else vectors[..., ::-1]

    def parity_part(self, vectors: Array, even: bool) -> Array:
        part = vectors + self.reflected(vectors) if even else vectors - self.reflected(vectors)
        part *= 0.5
        return part

    def apply(self, vectors: Array) -> Array:
        image = self.apply_kinetic(vectors)
        image += self.potential * vectors
        return image

    def kinetic_energies(self, vectors: Array) -> Array:
        return self.kinetic_form(vectors) / inner(vectors, vectors)

    def energies(self, vectors: Array) -> Array:
        return (self.kinetic_form(vectors) + expectation(self.potential, vectors)) / inner(vectors, vectors)

    def wavefunctions(self, vectors: Array) -> Array:
        return self.mesh.wavefunctions(vectors)

    def overlaps(self, vectors: Array, others: Array) -> Array:
        """|<vector|other>|^2 for each pair."""
        return np.abs(vectors.conj() @ others.T) ** 2

    def records(self, vector: Array) -> dict[str, Record]:
        """What is stored of the ground state beside its wavefunction."""
        return {}

    def energy_scale(self, vector: Array) -> float:
        return max(float(self.kinetic_energies(vector)), self.softest)

    @cached_property
    def bands(self) -> Array:
        bands = self.kinetic_bands()
        bands[0] += self.potential
        return bands

    @cached_property
    def matrix(self) -> Any:
        """H as a scipy.sparse array."""
        return sparse_from_bands(self.bands)

    def kernel_form(self) -> KernelForm:
        bands = self.kinetic_bands()
        offset = float(self.potential[(self.potential + bands[0].real).argmin()])  # low, and never at a pole
        bands[0] += self.potential - offset
        return KernelForm(sparse_from_bands(bands).tocsr(), offset)

    def factor(self, shift: float) -> Factor | None:
        """The Cholesky factor of H - shift, which exists only below every level."""
        return factor_definite(self.bands, shift, self.ring)

    def factor_for_level(self, shift: float, index: int) -> Factor | None:
        """A factor for that level's search, unless more than `index` levels lie below the shift."""
        if index:
            factor = factor_indefinite(self.matrix, shift)
            return factor if factor and factor.levels_below <= index else None
        if is_tridiagonal(self.bands) and self.mirrored and not self.ring:
            return factor_even_half(self.bands, shift)
        return self.factor(shift)

    def factor_below(self, level: float, distance: float) -> Factor:
        """The Cholesky factor at `distance` below a level, or as much further as it takes."""
        while not (factor := self.factor(level - distance)):
            distance *= 4
        return factor

    def spectrum(self) -> tuple[Array, Array]:
        """All levels and their vectors (rows), densely.

        Inverting first spares the low ones the rounding of the high.
        """
        factor = self.factor_below(self.floor, self.softest + 1e-3 * abs(self.floor))
        inverses, columns = np.linalg.eigh(factor.solve(np.eye(self.potential.size)))
        levels = factor.shift + 1 / np.maximum(inverses[::-1], EPSILON * inverses[-1])
        return levels, np.ascontiguousarray(columns.T[::-1])

    def plus(self, field: Array) -> "Hamiltonian":
        """H with a field added to V at the nodes."""
        return WithField(self, field)

    def levels_below(self, energy: float) -> int:
        nudge = 4 * EPSILON * (abs(energy) + self.softest)
        while not (factor := factor_indefinite(self.matrix, energy)):
            energy, nudge = energy + nudge, 4 * nudge
        return factor.levels_below

    def factor_margin(self, vector: Array) -> float:
        """How far rounding in a factorization may move the level of this normalised state."""
        diagonal, shares = sampled(self.bands[0], vector)
        return 8 * EPSILON * float(shares @ np.abs(diagonal))

    def potential_rounding(self, vectors: Array) -> Array:
        """The rounding in the energies of normalised states that comes from the size of V."""
        potential, shares = sampled(self.potential, vectors)
        return 4 * EPSILON * (shares @ np.abs(potential))

    def rounding(self, vectors: Array, kinetic: Array | None = None) -> Array:
        """The rounding error in the energy of each normalised state, whose kinetic energy may be at hand."""
        kinetic = self.kinetic_energies(vectors) if kinetic is None else kinetic
        return self.potential_rounding(vectors) + 64 * EPSILON * (kinetic + self.softest)


class WithField(Hamiltonian):
    """Another Hamiltonian's kinetic energy, with a mean field added to its potential."""

    def __init__(self, base: Hamiltonian, field: Array) -> None:
        self.base, self.field = base, field
        self.mesh, self.softest, self.potential = base.mesh, base.softest, base.potential + field

    @property
    def description(self) -> str:
        return self.base.description

    @property
    def mirrored(self) -> bool:
        return False

    @cached_property
    def floor(self) -> float:
        return self.base.floor + float(self.field.min())

    def apply_kinetic(self, vectors: Array) -> Array:
        return self.base.apply_kinetic(vectors)

    def kinetic_form(self, vectors: Array) -> Array:
        return self.base.kinetic_form(vectors)

    def kinetic_bands(self) -> Array:
        return self.base.kinetic_bands()

    def for_problem(self, problem: Problem) -> Hamiltonian:
        return WithField(self.base.for_problem(problem), self.field)
