"""Sine, plane-wave and oscillator bases, for the Rayleigh-Ritz method: minimise c* H c / c* c.

The matrix elements are integrated in full, so the levels are upper bounds. The coefficients are
then turned by a unitary matrix into values at the basis's own Gauss nodes. That changes no energy,
and gives each component a place, as in a discrete variable representation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from qground.discretize.discrete import inner
from qground.discretize.equation import Equation
from qground.discretize.hamiltonian import KINETIC_ROUNDING, POTENTIAL_ROUNDING, Hamiltonian
from qground.discretize.lobatto import gauss_panels
from qground.discretize.mesh import Mesh
from qground.discretize.sampling import kinetic_at, potential_at
from qground.optimize.arrays import Array

GAUSS_POINTS, PANEL_PHASE = 20, 6  # 20 points integrate a product of two waves of 6 radians to rounding
TAIL = 6  # oscillator lengths beyond the last turning point, where every function has died out
HIGHEST_WALL = 1e5  # times the basis's largest kinetic energy; more would only add rounding to the rest
BATCH = 2000  # quadrature points at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal functions, given as their values and slopes (function, x), and their mesh."""

    name: str
    evaluate: Callable[[Array], tuple[Array, Array]]
    mesh: Mesh
    wavenumber: float  # the highest that the basis holds


def sine_basis(equation: Equation, size: int) -> Basis:
    """The lowest states of a free particle between the equation's own ends."""
    start, stop = equation.domain
    length, index = stop - start, np.arange(size)
    walls = [end == "dirichlet" for end in equation.boundary]
    if equation.periodic:
        turns = (index + 1) // 2 * (-1) ** index
        phase = (equation.bloch_phase + np.pi) % (2 * np.pi) - np.pi
        wavenumbers, offsets = (2 * np.pi * turns + phase) / length, np.where(turns > 0, 0, np.pi / 2)
        x, free = start + length * index / size, slice(0, size)
    else:
        wavenumbers = np.pi * (index + sum(walls) / 2) / length
        offsets = np.full(size, 0 if walls[0] else np.pi / 2)
        x, free = start + length * (index + 0.5) / size, slice(0, size)
        if all(walls):
            x, free = np.linspace(start, stop, size + 2), slice(1, size + 1)
    weights = np.full(x.size, length / (size + all(walls)))
    if all(walls):
        weights[[0, -1]] /= 2

    def evaluate(x: Array) -> tuple[Array, Array]:
        k = wavenumbers[:, None]
        if equation.bloch_phase:
            waves = np.exp(1j * k * (x - start)) / np.sqrt(length)
            return waves, 1j * k * waves
        angles, norms = k * (x - start) + offsets[:, None], np.sqrt(np.where(k == 0, 1, 2) / length)
        return norms * np.sin(angles), norms * k * np.cos(angles)

    mesh = Mesh(x, weights, free, equation.domain, equation.boundary, equation.bloch_phase)
    return Basis("plane waves" if equation.periodic else "sines", evaluate, mesh, np.abs(wavenumbers).max())


def hermite_functions(count: int, y: Array) -> Array:
    """The oscillator's states, by recurrence. The Gaussian is kept as a logarithm, lest it underflow."""
    functions = np.empty((count, y.size))
    previous, current, logarithm = np.zeros_like(y), np.full_like(y, np.pi**-0.25), -(y**2) / 2
    for n in range(count):
        functions[n] = current * np.exp(logarithm)
        previous, current = current, np.sqrt(2 / (n + 1)) * y * current - np.sqrt(n / (n + 1)) * previous
        size = np.maximum(np.abs(current), 1)
        previous, current, logarithm = previous / size, current / size, logarithm + np.log(size)
    return functions


def oscillator_basis(equation: Equation, size: int, centre: float, length: float) -> Basis:
    """Oscillator states of this length, or of less if they would reach past a wall."""
    reach = np.sqrt(2 * size + 1) + TAIL
    length = min(length, (centre - equation.domain[0]) / reach, (equation.domain[1] - centre) / reach)

    def evaluate(x: Array) -> tuple[Array, Array]:
        y = (x - centre) / length
        functions = hermite_functions(size + 1, y) / np.sqrt(length)
        slopes = y * functions[:-1] - np.sqrt(2 * np.arange(1, size + 1))[:, None] * functions[1:]
        return functions[:-1], slopes / length

    nodes = centre + length * eigvalsh_tridiagonal(np.zeros(size), np.sqrt(np.arange(1, size) / 2))
    weights = 1 / (evaluate(nodes)[0] ** 2).sum(axis=0)
    mesh = Mesh(
        nodes, weights, slice(0, size), (centre - reach * length, centre + reach * length), equation.boundary
    )
    return Basis("oscillator functions", evaluate, mesh, np.sqrt(2 * size + 1) / length)


class BasisHamiltonian(Hamiltonian):
    """Full matrices T and V. `edges` are the places between which V is smooth."""

    def __init__(self, equation: Equation, basis: Basis, edges: Array) -> None:
        self.mesh, size = basis.mesh, basis.mesh.nodes.size
        start, stop = self.mesh.domain
        panels = np.linspace(start, stop, int(basis.wavenumber * (stop - start) / PANEL_PHASE) + 2)
        x, weights = gauss_panels(np.union1d(panels, edges[(edges > start) & (edges < stop)]), GAUSS_POINTS)
        kinetic, potential = kinetic_at(equation, x), potential_at(equation, x)
        self.offset = float(np.median(np.sort(potential)[: x.size // 8 + 1]))  # a low value of V
        potential = np.minimum(
            potential - self.offset,
            HIGHEST_WALL * kinetic.max() * (basis.wavenumber + 1 / (stop - start)) ** 2,
        )
        self.kinetic_matrix: Array = np.zeros((size, size), self.mesh.dtype)
        self.potential_matrix = np.zeros_like(self.kinetic_matrix)
        for part in np.array_split(np.arange(x.size), 1 + x.size // BATCH):
            values, slopes = basis.evaluate(x[part])
            self.kinetic_matrix += (slopes.conj() * (weights * kinetic)[part]) @ slopes.T
            self.potential_matrix += (values.conj() * (weights * potential)[part]) @ values.T
        to_nodes = self.mesh.vectors(basis.evaluate(self.mesh.nodes)[0]).T
        to_nodes /= np.linalg.norm(to_nodes, axis=0)
        self.kinetic_matrix = to_nodes @ self.kinetic_matrix @ to_nodes.conj().T
        self.potential_matrix = to_nodes @ self.potential_matrix @ to_nodes.conj().T
        diagonal = self.potential_matrix.diagonal().real.copy()
        self.potential = diagonal + self.offset
        self._off_potential = self.kinetic_matrix + self.potential_matrix - np.diag(diagonal)
        self._lowest = float(potential.min()) + self.offset
        self.box_energy = float(np.median(kinetic)) / (stop - start) ** 2
        self.basis, self.edges = basis, edges

    def for_equation(self, equation: Equation) -> Hamiltonian:
        return BasisHamiltonian(equation, self.basis, self.edges)

    def quadrature(self, vectors: Array, spacing: float) -> tuple[Array, Array]:
        basis, mesh = self.basis, self.mesh
        panels = np.ptp(mesh.domain) * max(basis.wavenumber / PANEL_PHASE, 1 / spacing)
        x, weights = gauss_panels(np.linspace(*mesh.domain, int(panels) + 2), GAUSS_POINTS)
        on_nodes = mesh.vectors(basis.evaluate(mesh.nodes)[0])
        coefficients = vectors @ on_nodes.T / np.linalg.norm(on_nodes, axis=1)
        return x, weights * ((coefficients @ basis.evaluate(x)[0]) ** 2).sum(axis=0)

    @property
    def description(self) -> str:
        return f"a basis of {self.potential.size:,} {self.basis.name}"

    @cached_property
    def lower_bound(self) -> float:
        return self._lowest - self.box_energy

    @cached_property
    def symmetric(self) -> bool:
        whole = self._off_potential + np.diag(self.potential - self.offset)
        mirror = self.reflected(self.reflected(whole).T).T
        return bool(np.abs(whole - mirror).max() <= KINETIC_ROUNDING * len(whole) * np.abs(whole).max())

    def apply_kinetic(self, vectors: Array) -> Array:
        """All of H but the diagonal of V."""
        return vectors @ self._off_potential.T

    def kinetic_form(self, vectors: Array) -> Array:
        return inner(vectors, self.apply_kinetic(vectors))

    def kinetic_energies(self, vectors: Array) -> Array:
        return inner(vectors, vectors @ self.kinetic_matrix.T) / inner(vectors, vectors)

    def kinetic_bands(self) -> Array:
        size = self.potential.size
        bands: Array = np.zeros((size, size), self.mesh.dtype)
        for distance in range(size):
            bands[distance, : size - distance] = self._off_potential.diagonal(-distance)
        return bands

    def potential_rounding(self, vectors: Array) -> Array:
        """Full matrices have no differences to sum, so all of H's size enters the rounding."""
        largest = float(np.abs(self._off_potential).max())
        return super().potential_rounding(vectors) + POTENTIAL_ROUNDING * largest
