"""The Kohn-Sham energy of doubly occupied orbitals, in the local density approximation."""

import numpy as np

from qground.arrays import Array
from qground.discretize.functional import first_lobe_positive
from qground.discretize.hamiltonian import Hamiltonian
from qground.interacting.base import Interacting, LinearMap
from qground.interacting.lda import correlation, exchange
from qground.model.particles import SoftCoulomb
from qground.model.result import Record


class KohnSham(Interacting):
    """E = 2 sum_i <i|h|i> + 1/2 double integral n w n + integral n (e_x + e_c).

    A vector is the orbitals, end to end.
    """

    def __init__(self, single: Hamiltonian, interaction: SoftCoulomb, repulsion: float) -> None:
        super().__init__(single, repulsion)
        self.interaction, self.occupied = interaction, interaction.electrons // 2
        self.repelling = interaction.between(self.mesh.nodes)

    def orbitals(self, vector: Array) -> Array:
        return vector.reshape(self.occupied, -1)

    def rows(self, vector: Array) -> Array:
        return np.sqrt(2) * self.orbitals(vector)

    def local_terms(self, populations: Array) -> Array:
        """(exchange or correlation, energy per electron or potential, node), in the problem's units."""
        density = populations / self.mesh.root_weights**2 * self.interaction.bohr
        return (
            self.interaction.strength
            * self.interaction.hartree
            * np.array([exchange(density), correlation(density)])
        )

    def mean_field(self, populations: Array) -> Array:
        return self.repelling @ populations + self.local_terms(populations)[:, 1].sum(axis=0)

    def interaction_energies(self, vector: Array) -> dict[str, float]:
        populations = self.populations(vector)
        exchange_energy, correlation_energy = self.local_terms(populations)[:, 0] @ populations
        return {
            "hartree_energy": float(populations @ self.repelling @ populations) / 2,
            "exchange_energy": float(exchange_energy),
            "correlation_energy": float(correlation_energy),
        }

    def apply(self, vectors: Array) -> Array:
        orbitals = self.orbitals(vectors)
        return (
            2 * (self.single.apply(orbitals) + self.mean_field(self.populations(vectors)) * orbitals).ravel()
        )

    def normalised(self, vector: Array) -> Array:
        """Lowdin's orthonormal orbitals, which are the nearest."""
        orbitals = self.orbitals(vector)
        norms, axes = np.linalg.eigh(orbitals @ orbitals.T)
        return ((axes / np.sqrt(norms)) @ axes.T @ orbitals).ravel()

    def tangent(self, vector: Array, direction: Array) -> Array:
        orbitals, moves = self.orbitals(vector), self.orbitals(direction)
        return (moves - moves @ orbitals.T @ orbitals).ravel()

    def overlaps(self, vectors: Array, others: Array) -> Array:
        """Those of the Slater determinants, with both spins."""
        return np.array(
            [[np.linalg.det(self.orbitals(a) @ self.orbitals(b).T) ** 4 for b in others] for a in vectors]
        )

    def canonical(self, vector: Array) -> tuple[Array, Array]:
        """The orbital energies, and the rotation (new, old) that makes each orbital an eigenvector."""
        levels, axes = np.linalg.eigh(self.orbitals(vector) @ self.orbitals(self.apply(vector)).T / 2)
        return levels, axes.T

    def preconditioner(self, vector: Array) -> LinearMap:
        """1 / (2 (h - shift)) on each orbital, with h the Kohn-Sham Hamiltonian."""
        levels = self.canonical(vector)[0]
        field = self.single.plus(self.mean_field(self.populations(vector)))
        solve = field.factor_below(levels[0], 0.3 * self.energy_scale(vector) / self.occupied).solve
        return lambda residual: self.tangent(vector, solve(self.orbitals(residual).T).T.ravel() / 2)

    def starts(self) -> list[Array]:
        solve = self.single.factor_below(self.single.floor, self.single.softest).solve  # clears the walls
        return [self.normalised(solve(self.modes[1][: self.occupied].T).T.ravel())]

    def carried_over(self, other: Interacting, vector: Array, resample: LinearMap) -> Array:
        return resample(other.rows(vector)).ravel()

    def last_level(self, vector: Array) -> float:
        return float(self.canonical(vector)[0][-1])

    def levels(self, vector: Array) -> dict[str, Array]:
        return {"orbital_energies": self.canonical(vector)[0]}

    def records(self, vector: Array) -> dict[str, Record]:
        orbitals = self.mesh.wavefunctions(self.canonical(vector)[1] @ self.orbitals(vector))
        field = np.interp(self.mesh.x, self.mesh.nodes, self.mean_field(self.populations(vector)))
        return {
            **super().records(vector),
            "orbitals": Record(first_lobe_positive(orbitals), ("orbital", "x"), "amplitude"),
            "mean_field": Record(field, ("x",), "energy"),
        }
