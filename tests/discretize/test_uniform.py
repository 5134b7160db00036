import numpy as np
import pytest

from qground.discretize.equation import Equation
from qground.discretize.uniform import UniformDifferences

BOUNDARIES = [
    (("dirichlet", "dirichlet"), 0.0),
    (("neumann", "neumann"), 0.0),
    (("neumann", "dirichlet"), 0.0),
    (("dirichlet", "neumann"), 0.0),
    (("periodic", "periodic"), 0.0),
    (("periodic", "periodic"), 0.7),
]


def lowest(hamiltonian, index=0):
    vectors = np.linalg.eigh(hamiltonian.matrix.toarray())[1]
    return hamiltonian.energies(vectors[:, index])


@pytest.mark.parametrize(("boundary", "phase"), BOUNDARIES)
@pytest.mark.parametrize("order", [2, 4, 6, 16])
@pytest.mark.parametrize("kinetic", [0.5, lambda x: 1 + 0.3 * np.sin(x)])
def test_operator_matrix_and_energy_agree(boundary, phase, order, kinetic):
    hamiltonian = UniformDifferences(Equation(np.cos, (0, 3), kinetic, boundary, phase), 25, order)
    vectors = np.random.default_rng(0).normal(size=(3, hamiltonian.potential.size, 2)) @ [1, 1j * bool(phase)]
    vectors = vectors if phase else vectors.real
    images = (hamiltonian.matrix @ vectors.T).T
    assert hamiltonian.apply(vectors) == pytest.approx(images)
    assert hamiltonian.energies(vectors) == pytest.approx(
        np.vecdot(vectors, images) / np.vecdot(vectors, vectors)
    )
    assert hamiltonian.factor(-3.0).solve(images[0] + 3 * vectors[0]) == pytest.approx(vectors[0])


@pytest.mark.parametrize("order", range(2, 17, 2))
def test_halving_the_step_gains_the_stencils_order(order):
    box = Equation(np.zeros_like, (0, np.pi), 1.0)
    level = 2 + order // 2  # high enough to keep the error above rounding
    coarse, fine = (abs(lowest(UniformDifferences(box, n, order), level - 1) - level**2) for n in (33, 65))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.04 * order)


@pytest.mark.parametrize(
    ("boundary", "phase", "wavenumber"),
    [(*case, k) for case, k in zip(BOUNDARIES, [np.pi, 0, np.pi / 2, np.pi / 2, 0, 0.7], strict=True)],
)
def test_a_free_particle_fits_its_boundary(boundary, phase, wavenumber):
    problem = Equation(np.zeros_like, (0, 1), 1.0, boundary, phase)
    assert lowest(UniformDifferences(problem, 41, 10)) == pytest.approx(wavenumber**2, abs=1e-11)


def test_the_kernel_form_keeps_its_digits_when_most_of_the_domain_is_wall():
    hamiltonian = UniformDifferences(Equation(lambda x: np.where(x > 1, 1e100, 0.0), (0, 10)), 101, 2)
    form = hamiltonian.kernel_form()
    assert form.matrix[0, 0] + form.offset == pytest.approx(100)
