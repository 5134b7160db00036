import numpy as np
import pytest

import qground


@pytest.mark.parametrize("grid", [{}, {"points": 401, "order": 12}, {"basis": "oscillator", "size": 20}])
def test_the_oscillators_observables(grid):
    problem = {
        "system": {"domain": [-11, 13], "states": 4},
        "potential": {"formula": "(x - 1)^2/2"},
        "observables": {"dipole": "x - 1"},
        "grid": grid,
    }
    found, n = qground.solve(problem, methods=["cg"]).observables, np.arange(4)
    assert found["mean_position"] == pytest.approx(np.ones(4), abs=1e-9)
    assert found["width"] == pytest.approx(np.sqrt(n + 0.5), abs=1e-9)
    assert found["kinetic_energy"] == pytest.approx((n + 0.5) / 2, abs=1e-9)
    assert found["potential_energy"] == pytest.approx((n + 0.5) / 2, abs=1e-9)
    assert list(found["nodes"]) == list(n)
    ladder = -np.diag(np.sqrt(n[1:] / 2), 1)  # negative, because each state's first lobe is positive
    assert found["dipole"] == pytest.approx(ladder + ladder.T, abs=1e-9)


def hydrogen(**observables):
    problem = {
        "system": {"domain": [0, np.inf]},
        "potential": {"formula": "-1/x"},
        "observables": observables,
    }
    return qground.solve(problem, methods=["cg"])


def test_operators_with_poles_steps_and_ripples():
    result = hydrogen(pole="1/x^2", step="where(x > 1.3, 1, 0)", ripple="sin(20*x)/(20*x)")
    assert result.observables["pole"][0, 0] == pytest.approx(2, abs=1e-7)
    assert result.observables["step"][0, 0] == pytest.approx(np.exp(-2.6) * (1 + 2.6 + 2 * 1.3**2), abs=1e-8)
    assert result.observables["ripple"][0, 0] == pytest.approx(16 / 404**2, abs=1e-9)
    assert not result.warnings


def test_an_infinite_observable_says_so():
    assert "did not converge" in hydrogen(cube="1/x^3").warnings[0]


@pytest.mark.parametrize("grid", [None, {"points": 101, "order": 8}])
def test_a_rings_first_point_counts_for_both_ends(levels, grid):
    result = levels("2*cos(2*x)", (0, np.pi), grid, boundary="periodic", bloch_phase=1.0, states=2)
    assert result.observables["mean_position"] == pytest.approx([np.pi / 2] * 2, abs=1e-7)


def test_an_operator_that_reaches_beyond_the_box_says_so():
    assert "did not converge" in hydrogen(growing="exp(1.9*x)").warnings[0]
    result = hydrogen(fourth="x^4")
    assert result.observables["fourth"][0, 0] == pytest.approx(22.5)
    assert not result.warnings
