import numpy as np
import pytest
from scipy.optimize import minimize

from examples.quartic_ansatz import main


def energy(parameters):
    """<psi'^2 / 2 + x^4 psi^2>, with the derivative taken by hand."""
    (a, b), x = parameters, np.linspace(-4, 4, 801)
    return np.average(
        (2 * a * x + 4 * b * x**3) ** 2 / 2 + x**4, weights=np.exp(-2 * a * x**2 - 2 * b * x**4)
    )


def test_every_minimiser_finds_the_best_of_the_ansatz(tmp_path):
    best = minimize(energy, [0.7, 0.1], method="Nelder-Mead", tol=1e-10).fun
    energies = [found for found, _ in main(tmp_path).values()]
    assert energies == pytest.approx([best] * 6, abs=1e-6)
    assert 0.667986 < min(energies) < 0.681420
    assert (tmp_path / "quartic_ansatz.png").stat().st_size
