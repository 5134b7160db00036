"""The forces on the nuclei."""

import numpy as np

from qground.discretize.bases import BasisHamiltonian
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.lobatto import gauss_panels
from qground.optimize.arrays import Array
from qground.problems.particles import Nuclei


def hellmann_feynman(nuclei: Nuclei, single: Hamiltonian, rows: Array) -> Array:
    """The forces from these one-particle vectors. A basis feels V between its nodes too, and so must they."""
    if not isinstance(single, BasisHamiltonian):
        return nuclei.forces(single.mesh.nodes, (rows**2).sum(axis=0))
    basis, mesh = single.basis, single.mesh
    panels = np.ptp(mesh.domain) * max(basis.wavenumber / 6, 0.5 / nuclei.softening)
    x, weights = gauss_panels(np.linspace(*mesh.domain, int(panels) + 2), 20)
    on_nodes = mesh.vectors(basis.evaluate(mesh.nodes)[0])
    coefficients = rows @ on_nodes.T / np.linalg.norm(on_nodes, axis=1)
    return nuclei.forces(x, weights * ((coefficients @ basis.evaluate(x)[0]) ** 2).sum(axis=0))
