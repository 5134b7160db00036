"""A kind of problem: bosons that attract each other by springs, in the Hartree approximation."""

import numpy as np
from pydantic import Field
from scipy.linalg import eigh

import qground

MAX_ITERATIONS = 200  # the centre converges linearly, so it needs many
CONVERGED = 1e-10  # the last move of the centre, in units of length


class SpringKeys(qground.Options):
    strength: float = Field(ge=0, description="k, in energy over length squared.")


class SpringEnergy(qground.EnergyFunctional):
    """E = <h> + k <(x - <x>)^2>, per particle."""

    def __init__(self, hamiltonian, strength, repulsion):
        super().__init__(hamiltonian, repulsion)
        self.strength = strength

    def centre(self, u):
        return u**2 @ self.mesh.nodes

    def mean_field(self, u):
        return self.strength * (self.mesh.nodes - self.centre(u)) ** 2

    def interaction_energies(self, u):
        return {"spring_energy": u**2 @ self.mean_field(u)}

    def apply(self, u):
        return self.hamiltonian.apply(u) + self.mean_field(u) * u


@qground.register_problem
class Springs(qground.InteractingProblem):
    name, Keys = "springs", SpringKeys

    def discretized(self, hamiltonian):
        return SpringEnergy(hamiltonian, self.keys.strength, self.repulsion)

    def reference(self, energy, count, reach):
        """Self-consistent iteration, with SciPy's dense eigensolver."""
        h, (u,) = energy.hamiltonian.matrix.toarray(), energy.starts()
        for _ in range(MAX_ITERATIONS):
            centre = energy.centre(u)
            u = eigh(h + np.diag(energy.mean_field(u)), subset_by_index=(0, 0))[1][:, 0]
            if abs(energy.centre(u) - centre) < CONVERGED:
                return u[None], True
        return u[None], False
