"""The Kohn-Sham energy of doubly occupied orbitals, in the local density approximation."""

import numpy as np

from qground.discretize.functional import first_lobe_positive
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.problems.interacting.base import Interacting, LinearMap
from qground.problems.interacting.lda import correlation, exchange
from qground.problems.particles import SoftCoulomb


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

    def interaction_on_nodes(self, vector: Array) -> Array:
        populations = self.populations(vector)
        return populations * (
            self.repelling @ populations / 2 + self.local_terms(populations)[:, 0].sum(axis=0)
        )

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
        """Those of the roots of the densities, which fix the state (Hohenberg and Kohn).

        Determinants would tell L + R from L - R in a broken bond, though no energy can.
        """
        first, second = (np.sqrt([self.populations(each) for each in some]) for some in (vectors, others))
        return (first @ second.T / self.interaction.electrons) ** 2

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
        # A little of the higher modes, without which no charge could flow to a distant well.
        modes = self.modes[1][: 2 * self.occupied + 4]
        mixing = np.eye(self.occupied, len(modes))
        mixing[:, self.occupied :] = 0.01 * np.cos(
            np.outer(range(self.occupied), range(self.occupied, len(modes)))
        )
        return [self.normalised(solve((mixing @ modes).T).T.ravel())]

    def rivals(self, vector: Array) -> list[Array]:
        """The lowest eigenvectors of h + v, if an empty one lies below a full one."""
        field = self.single.plus(self.mean_field(self.populations(vector)))
        slack = 1e-11 * self.energy_scale(vector) + float(self.rounding(vector))
        margin = field.factor_margin(self.orbitals(vector)[-1])
        if field.levels_below(self.last_level(vector) - slack - margin) < self.occupied:
            return []
        return [field.spectrum()[1][: self.occupied].ravel()]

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
