"""The Gross-Pitaevskii energy per particle: E = <psi|H|psi> + g/2 integral psi^4."""

from dataclasses import replace

import numpy as np

from qground.discretize.functional import KernelForm
from qground.discretize.hamiltonian import Hamiltonian, inner
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.problems.interacting.base import Interacting, LinearMap
from qground.problems.particles import Contact

MOST_WELLS = 8


class Condensate(Interacting):
    def __init__(self, single: Hamiltonian, interaction: Contact, repulsion: float) -> None:
        super().__init__(single, repulsion)
        self.strength = interaction.strength
        self.coupling = self.strength / self.mesh.root_weights**2  # g psi^2 = coupling u^2

    def rows(self, vector: Array) -> Array:
        return vector[None]

    def interaction_energies(self, vector: Array) -> dict[str, float]:
        return {"interaction_energy": float(self.coupling @ vector**4) / 2}

    def interaction_on_nodes(self, vector: Array) -> Array:
        return self.coupling * vector**4 / 2

    def energies(self, vectors: Array) -> Array:
        quartic = vectors**4 @ self.coupling / (2 * inner(vectors, vectors) ** 2)
        return self.single.energies(vectors) + quartic + self.repulsion

    def apply(self, vectors: Array) -> Array:
        return self.single.apply(vectors) + self.coupling * vectors**3

    def chemical_potential(self, vector: Array) -> float:
        return float(vector @ self.apply(vector))

    def levels(self, vector: Array) -> dict[str, Array]:
        return {"chemical_potential": np.array(self.chemical_potential(vector))}

    last_level = chemical_potential

    def improved(self, vector: Array) -> Array:
        """The ground state has no node, and a descent that kept one would end on a dark soliton."""
        return self.normalised(vector if vector.min() > -1e-3 * vector.max() else np.abs(vector))

    def kernel_form(self) -> KernelForm:
        form = self.single.kernel_form()
        return replace(form, offset=form.offset + self.repulsion, quartic=self.coupling / 2)

    def wavefunctions(self, vectors: Array) -> Array:
        return self.mesh.wavefunctions(vectors)

    def records(self, vector: Array) -> dict[str, Record]:
        records = super().records(vector)
        return {**records, "mean_field": Record(self.strength * records["density"].values, ("x",), "energy")}

    def preconditioner(self, vector: Array) -> LinearMap:
        """Half the Hessian is H + 3 g psi^2 - mu.

        Attraction makes that indefinite, so there one g psi^2 is kept.
        """
        stiffened = self.single.plus((3 if self.strength > 0 else 1) * self.coupling * vector**2)
        solve = stiffened.factor_below(
            self.chemical_potential(vector), 0.02 * self.energy_scale(vector)
        ).solve
        along = solve(vector)

        def precondition(residual: Array) -> Array:
            image = solve(residual)
            return image - (vector @ image) / (vector @ along) * along

        return precondition

    def starts(self) -> list[Array]:
        """Repulsion has one positive minimum. Attraction may gather the state in any well, as a soliton."""
        spread = self.single.smooth_vector()
        solve = self.single.factor_below(self.single.floor, self.single.softest).solve
        for _ in range(2):
            spread = self.normalised(solve(spread))
        if self.strength >= 0:
            return [spread]
        start, stop = self.mesh.domain
        width = 4 * self.single.softest * (stop - start) ** 2 / -self.strength
        keep_out = self.single.smooth_vector()
        solitons = [
            keep_out / np.cosh(np.clip((self.mesh.nodes - well) / width, -300, 300)) for well in self._wells()
        ]
        return [self.normalised(vector) for vector in (*solitons, spread)]

    def _wells(self) -> list[float]:
        """The middles of the deepest stretches on which V is at a minimum, and any free end."""
        x, padded = self.mesh.nodes, np.concatenate([[np.inf], self.potential, [np.inf]])
        changes = np.flatnonzero(padded[1:] != padded[:-1])
        firsts, lasts = changes[:-1], changes[1:] - 1
        low = (padded[firsts] > padded[firsts + 1]) & (padded[lasts + 2] > padded[lasts + 1])
        deepest = np.argsort(self.potential[firsts[low]], kind="stable")[:MOST_WELLS]
        free_ends = [
            end for end, kind in zip(self.mesh.domain, self.mesh.boundary, strict=True) if kind == "neumann"
        ]
        return [*((x[firsts[low]] + x[lasts[low]]) / 2)[deepest], *free_ends]

    def carried_over(self, other: Interacting, vector: Array, resample: LinearMap) -> Array:
        return resample(vector[None])[0]
