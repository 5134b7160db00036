"""The coarse basis holds the ground state of a fine mesh, and energies in it are those of the mesh."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

from qground.discretize.equation import Equation
from qground.discretize.uniform import UniformDifferences
from qground.solvers.solver import MethodSpec
from qground.solvers.variational.gaussians import Gaussians
from qground.solvers.variational.options import kind_options

RING = {"boundary": ("periodic", "periodic")}
CASES = {
    "oscillator": (lambda x: 50 * x**2, {}),
    "step": (lambda x: 20.0 * (abs(x) > 1.03), {}),
    "narrow well": (lambda x: x**2 / 2 - 3 * np.exp(-(((x - 0.4) / 0.005) ** 2)), {}),
    "hard walls": (lambda x: np.where(abs(x) < 5.5, x, 1e30), {}),
    "well across the ends": (lambda x: 200 * (1 + np.cos(np.pi * (x - 0.9) / 6)), RING),
    "bloch": (lambda x: np.cos(np.pi * x / 6), {**RING, "bloch_phase": 1.0}),
}


@pytest.fixture(params=CASES, scope="module")
def ansatz(request):
    potential, system = CASES[request.param]
    grid = UniformDifferences(Equation(potential, (-6, 6), **system), 8001, 2)
    return Gaussians(grid, MethodSpec("anneal", kind_options("anneal")()))


def test_the_basis_loses_a_thousandth_of_the_tolerance_at_most(ansatz):
    matrix, basis = ansatz.form.matrix, ansatz.basis
    assert basis.shape[1] < basis.shape[0] / 2
    (exact,), ground = eigsh(matrix.tocsc(), 1, sigma=-1.0)
    (coarse,), _ = eigsh((basis.T @ matrix @ basis).tocsc(), 1, sigma=-1.0)
    assert -1e-9 < coarse - exact < 1e-7 * ansatz.problem.energy_scale(ground[:, 0])


def test_a_level_is_the_energy_of_its_vector_on_the_mesh(ansatz):
    point = np.array([0.5, -2.0, 0.45, -3.0, 0.1, -2.5, 0.53, -6.0])
    expected = ansatz.problem.energies(ansatz.vectors(point))[0]
    assert ansatz.levels(point[None])[0, 0] == pytest.approx(expected, abs=1e-7)
