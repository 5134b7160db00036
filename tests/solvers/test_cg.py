import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

import qground
from qground.solvers.cg.descent import VARIANTS

XE_ON_1001_POINTS = -24.229077662566
XE_CONTINUUM = -24.228139388124


def solve(potential, points, domain=(-8, 8), states=1, check=True, **cg):
    system = {"domain": list(domain), "states": states}
    problem = {"system": system, "potential": potential, "grid": {"points": points}, "methods": {"cg": cg}}
    return qground.solve(problem, check=check)


def three_point_levels(result, count):
    step = result.x[1] - result.x[0]
    diagonal = 1 / step**2 + result.potential[1:-1]
    off_diagonal = np.full(diagonal.size - 1, -0.5 / step**2)
    return eigvalsh_tridiagonal(diagonal, off_diagonal, select="i", select_range=(0, count - 1), tol=1e-14)


@pytest.mark.parametrize("precondition", [True, False])
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_finds_the_lowest_levels(variant, precondition):
    result = solve({"formula": "x^2 + x^3/20"}, 61, states=3, variant=variant, precondition=precondition)
    assert result.energies == pytest.approx(three_point_levels(result, 3), abs=1e-10)
    assert result.methods["cg"].verdict == "agrees"


def test_conjugate_directions_beat_steepest_descent():
    costs = {
        variant: solve({"formula": "x^2"}, 201, variant=variant, precondition=False).methods["cg"].evaluations
        for variant in VARIANTS
    }
    assert all(2 * cost < costs["steepest"] for variant, cost in costs.items() if variant != "steepest")


def test_the_bracket_holds_the_grids_level():
    result = solve({"kind": "xe-cluster"}, 1001, (-50, 50))
    lower, upper = result.methods["cg"].records["bracket"].values
    assert lower - 5e-13 <= XE_ON_1001_POINTS <= upper + 5e-13
    assert upper - lower < 1e-11
    assert result.error_estimates[0] == pytest.approx(XE_CONTINUUM - XE_ON_1001_POINTS, rel=1e-6)


def test_the_bracket_allows_for_rounding_in_a_fine_grids_factor():
    points = 300_001
    exact = 2 * np.sin(np.pi / 2 / (points - 1)) ** 2 * (points - 1) ** 2
    result = solve({"formula": "0"}, points, (0, 1), check=False)
    lower, upper = result.methods["cg"].records["bracket"].values
    assert lower <= exact <= upper + 1e-13
    assert result.energies[0] == pytest.approx(exact, abs=1e-12)


@pytest.mark.parametrize("coarse_start", [True, False])
def test_a_well_that_the_coarse_grid_misses_is_still_found(coarse_start):
    result = solve({"formula": "x^2 - 9000*exp(-((x - 6.004)/0.001)^2)"}, 40_001, coarse_start=coarse_start)
    assert result.observables["mean_position"][0] == pytest.approx(6.0, abs=0.01)
    assert result.energies == pytest.approx(three_point_levels(result, 1), abs=1e-7)


@pytest.mark.parametrize("check", [True, False])
def test_a_starved_cg_is_not_trusted(check):
    with pytest.warns(qground.QgroundWarning, match="budget"):
        result = solve({"kind": "xe-cluster"}, 1001, (-50, 50), check=check, max_evaluations=3)
    assert not result.trusted
    assert result.methods["cg"].evaluations <= 3
    assert result.error_estimates[0] >= abs(result.energies[0] - XE_CONTINUUM) - 1e-11


@pytest.mark.parametrize("points", [3, 4, 7])
def test_the_smallest_grids_give_all_their_levels(points):
    result = solve({"formula": "0"}, points, (0, points - 1), states=points - 2)
    assert result.energies == pytest.approx(1 - np.cos(np.pi * np.arange(1, points - 1) / (points - 1)))
