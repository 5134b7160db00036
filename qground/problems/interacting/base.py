"""What the interacting functionals share. Their states are real."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from qground.discretize.functional import KernelForm
from qground.discretize.hamiltonian import EPSILON, Hamiltonian, inner
from qground.discretize.record import Record
from qground.optimize.arrays import Array

LinearMap = Callable[[Array], Array]


class Interacting(ABC):
    """E = the one-particle energy + the interaction's parts + the nuclei's repulsion.

    A state is one flat vector. Its `rows` are one-particle vectors whose squares sum to the number
    of particles on each node.
    """

    linear = False  # whether E is a Rayleigh quotient

    def __init__(self, single: Hamiltonian, repulsion: float) -> None:
        self.single, self.repulsion = single, repulsion
        self.mesh, self.potential = single.mesh, single.potential

    @abstractmethod
    def rows(self, vector: Array) -> Array: ...

    @abstractmethod
    def interaction_energies(self, vector: Array) -> dict[str, float]: ...

    @abstractmethod
    def interaction_on_nodes(self, vector: Array) -> Array:
        """Each node's share in the sum of `interaction_energies`."""

    @abstractmethod
    def apply(self, vectors: Array) -> Array:
        """Half the gradient of the energy, before projection on the allowed states."""

    @abstractmethod
    def preconditioner(self, vector: Array) -> LinearMap:
        """A positive map that is roughly the inverse of half the energy's Hessian at this state."""

    @abstractmethod
    def starts(self) -> list[Array]:
        """First guesses: more than one where the energy may have several minima."""

    @abstractmethod
    def last_level(self, vector: Array) -> float:
        """The energy that the last particle adds. It is bound if this is below V far away."""

    @abstractmethod
    def carried_over(self, other: "Interacting", vector: Array, resample: LinearMap) -> Array:
        """A state of the same functional on another mesh, given the map for one-particle vectors."""

    def rivals(self, vector: Array) -> list[Array]:
        """Fresh starts, if this minimum shows signs of not being the lowest."""
        return []

    def normalised(self, vector: Array) -> Array:
        """The nearest allowed state."""
        return vector / np.linalg.norm(vector)

    def improved(self, vector: Array) -> Array:
        """The nearest allowed state, or one that is known to be lower."""
        return self.normalised(vector)

    def tangent(self, vector: Array, direction: Array) -> Array:
        """The part of a direction that keeps the state allowed, to first order."""
        return direction - (vector @ direction) * vector

    def overlaps(self, vectors: Array, others: Array) -> Array:
        """|<vector|other>|^2 for each pair."""
        return (vectors @ others.T) ** 2

    def populations(self, vector: Array) -> Array:
        """The number of particles on each node."""
        return (self.rows(vector) ** 2).sum(axis=0)

    def parts(self, vector: Array) -> dict[str, float]:
        """The terms that sum to the energy."""
        rows = self.rows(vector)
        return {
            "kinetic_energy": float(self.single.kinetic_form(rows).sum()),
            "potential_energy": float(self.potential @ inner(rows.T, rows.T)),
            **self.interaction_energies(vector),
            **({"nuclear_repulsion": self.repulsion} if self.repulsion else {}),
        }

    def levels(self, vector: Array) -> dict[str, Array]:
        """Energies of the state that are no part of the total, such as the chemical potential."""
        return {}

    def records(self, vector: Array) -> dict[str, Record]:
        density = self.mesh.wavefunctions(np.sqrt(self.populations(vector))) ** 2
        return {"density": Record(density, ("x",), "density")}

    def wavefunctions(self, vectors: Array) -> Array:
        """The square root of the density per particle."""
        populations = np.array([self.populations(vector) for vector in vectors])
        return self.mesh.wavefunctions(np.sqrt(populations / populations.sum(axis=1, keepdims=True)))

    def energies(self, vectors: Array) -> Array:
        return self._each(vectors, lambda vector: sum(self.parts(vector).values()))

    def kinetic_energies(self, vectors: Array) -> Array:
        return self._each(vectors, lambda vector: float(self.single.kinetic_form(self.rows(vector)).sum()))

    def rounding(self, vectors: Array) -> Array:
        return (
            32
            * EPSILON
            * self._each(
                vectors, lambda vector: sum(map(abs, self.parts(vector).values())) + self.single.softest
            )
        )

    def energy_scale(self, vector: Array) -> float:
        return max(float(self.kinetic_energies(vector)), self.single.softest)

    def kernel_form(self) -> KernelForm:
        raise TypeError("compiled methods need a state that is one function of x")

    @property
    def description(self) -> str:
        return self.single.description

    @cached_property
    def modes(self) -> tuple[Array, Array]:
        return self.single.spectrum()

    def _each(self, vectors: Array, function: Callable[[Array], float]) -> Array:
        flat = vectors.reshape(-1, vectors.shape[-1])
        return np.array([function(self.normalised(vector)) for vector in flat]).reshape(vectors.shape[:-1])
