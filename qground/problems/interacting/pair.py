"""Two electrons, exactly: H = h(x1) + h(x2) + w(x1 - x2) on the product grid, never stored as a matrix."""

import numpy as np

from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.problems.interacting.base import Interacting, LinearMap
from qground.problems.particles import SoftCoulomb


class ElectronPair(Interacting):
    """Psi(x1, x2) is symmetric for a singlet and antisymmetric for a triplet, so a vector is one triangle."""

    linear = True

    def __init__(self, single: Hamiltonian, interaction: SoftCoulomb, repulsion: float) -> None:
        super().__init__(single, repulsion)
        size, triplet = self.potential.size, interaction.spin == "triplet"
        self.sign = -1.0 if triplet else 1.0
        first, second = np.triu_indices(size, int(triplet))
        self._upper, self._lower = first * size + second, second * size + first
        self._multiplicity = np.where(first == second, 1.0, np.sqrt(2))
        self.repelling = self.packed(interaction.between(self.mesh.nodes)) / self._multiplicity

    def square(self, vector: Array) -> Array:
        size = self.potential.size
        square, values = np.zeros(size * size), vector / self._multiplicity
        square[self._lower] = self.sign * values
        square[self._upper] = values
        return square.reshape(size, size)

    def packed(self, square: Array) -> Array:
        return square.take(self._upper) * self._multiplicity

    def rows(self, vector: Array) -> Array:
        return np.sqrt(2) * self.square(vector)

    def interaction_energies(self, vector: Array) -> dict[str, float]:
        return {"interaction_energy": float(self.repelling @ vector**2)}

    def interaction_on_nodes(self, vector: Array) -> Array:
        return np.vecdot(self.square(self.repelling * vector), self.square(vector))

    def apply(self, vectors: Array) -> Array:
        if vectors.ndim > 1:
            return np.array([self.apply(vector) for vector in vectors])
        on_second = self.single.apply(self.square(vectors))
        both = on_second.take(self._upper) + self.sign * on_second.take(self._lower)
        return both * self._multiplicity + (self.repelling + self.repulsion) * vectors

    def preconditioner(self, vector: Array) -> LinearMap:
        """The inverse of h(x1) + h(x2) - shift, which is diagonal in products of one-particle modes."""
        levels, modes = self.modes
        partner = int(self.sign < 0)
        lowest, gap = levels[0] + levels[partner], levels[min(partner + 1, levels.size - 1)] - levels[partner]
        lift = 0.2 * max(gap, abs(float(self.repelling @ vector**2)), self.single.softest)
        denominators = np.abs(levels[:, None] + levels - lowest) + lift
        return lambda residual: self.packed(
            modes.T @ (modes @ self.square(residual) @ modes.T / denominators) @ modes
        )

    def starts(self) -> list[Array]:
        """This has one sign where x1 < x2, as the ground state has, so the two can't be orthogonal."""
        modes, x = self.modes[1], self.mesh.nodes
        # A little of the higher modes, lest repulsion favour a distant well that the lowest two miss.
        spread = np.sqrt((modes[:2] ** 2).sum(axis=0) + 1e-4 * (modes[2:12] ** 2).sum(axis=0))
        spread = self.normalised(
            self.single.factor_below(self.single.floor, self.single.softest).solve(spread)
        )
        apart = x - x[:, None] if self.sign < 0 else 1.0
        return [self.normalised(self.packed(np.outer(spread, spread) * apart))]

    def last_level(self, vector: Array) -> float:
        return float(self.energies(vector)) - self.repulsion - self.modes[0][0]

    def carried_over(self, other: Interacting, vector: Array, resample: LinearMap) -> Array:
        return self.packed(resample(resample(other.rows(vector)).T).T)

    def records(self, vector: Array) -> dict[str, Record]:
        psi = self.mesh.wavefunctions(
            self.mesh.wavefunctions(self.square(vector * np.sign(vector.sum()))).T
        ).T
        return {
            **super().records(vector),
            "pair/wavefunction": Record(psi, ("x", "x2"), "density"),
            "pair/x2": Record(self.mesh.x, ("x2",), "length"),
        }
