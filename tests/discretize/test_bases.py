import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b

import qground


def test_a_sine_basis_is_the_textbook_matrix_problem(levels):
    n = np.arange(1, 7)
    row, column = n[:, None], n
    odd = (row + column) % 2
    position = -8 * row * column * odd / (np.pi * (row**2 - column**2 + 1 - odd)) ** 2 + np.eye(6) / 2
    exact = np.linalg.eigvalsh(np.diag(n**2 * np.pi**2 / 2) + 80 * position)
    result = levels("80*x", (0, 1), {"basis": "sine", "size": 6}, states=3)
    assert result.energies == pytest.approx(exact[:3], abs=1e-10)


@pytest.mark.parametrize(
    ("system", "domain", "exact"),
    [
        ({"boundary": "dirichlet"}, (0, np.pi), [mathieu_b(1, 5), mathieu_b(2, 5)]),
        ({"boundary": "neumann"}, (0, np.pi), [mathieu_a(0, 5), mathieu_a(1, 5)]),
        ({"boundary": ["neumann", "dirichlet"]}, (0, np.pi / 2), [mathieu_a(1, 5), mathieu_a(3, 5)]),
        ({"boundary": "periodic"}, (0, np.pi), [mathieu_a(0, 5), mathieu_b(2, 5)]),
        ({"boundary": "periodic", "bloch_phase": np.pi}, (0, np.pi), [mathieu_b(1, 5), mathieu_a(1, 5)]),
    ],
)
@pytest.mark.parametrize("grid", [{"basis": "sine", "size": 30}, {"points": 101, "order": 12}, None])
def test_every_discretization_meets_mathieus_levels_at_every_boundary(levels, system, domain, exact, grid):
    result = levels("10*cos(2*x)", domain, grid, kinetic=1, states=2, **system)
    assert result.energies == pytest.approx(exact, abs=1e-9)
    assert np.abs(result.wavefunctions) ** 2 @ result.weights == pytest.approx([1, 1])


def test_an_oscillator_basis_converges_from_above(levels):
    errors = [
        levels("x^4", (-np.inf, np.inf), {"basis": "oscillator", "size": size}, kinetic=1).energies[0]
        - 1.0603620904841828
        for size in (4, 12, 60)
    ]
    assert errors[0] > errors[1] > 1e-9 > abs(errors[2]) * 10


def test_forces_in_a_basis_are_the_slope_of_its_energy():
    def solve(place):
        nuclei = {"kind": "nuclei", "positions": [-1, place], "charges": [1, 2]}
        problem = {
            "system": {"domain": [-15, 15]},
            "potential": nuclei,
            "grid": {"basis": "sine", "size": 30},
        }
        return qground.solve(problem, methods=["cg"])

    slope = (solve(1.0001).energies[0] - solve(0.9999).energies[0]) / 2e-4
    assert solve(1).observables["forces"][0, 1] == pytest.approx(-slope, abs=1e-7)
