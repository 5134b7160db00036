"""Attractive condensates: the best of many wells, broken symmetry, and solitons in wide boxes."""

import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal

import qground
from qground.discretize.adaptive import soliton_search

LINE = [-np.inf, np.inf]
BROAD_WELLS = "-1.9*exp(-((x + 25)/1.5)^2) - 1.7*exp(-((x + 40)/6)^2)"
NARROW_WELLS = "".join(f" - 2*exp(-((x - {4 * k})/0.1)^2)" for k in range(9))


def condensate(formula, strength, domain=LINE, boundary="dirichlet", methods=("cg",), **more):
    problem = {
        "system": {"domain": domain, "boundary": boundary},
        "potential": {"formula": formula},
        "interaction": {"kind": "contact", "strength": strength},
    }
    return qground.solve(problem | more, methods=methods)


def self_consistent_energy(potential, strength, start, stop, centre):
    """Second differences on two grids, iterated from a state at `centre`, and extrapolated."""
    energies = []
    for points in (400, 800):
        x, h = np.linspace(start, stop, points + 1, retstep=True)
        x = x[1:-1]
        density = np.exp(-((x - centre) ** 2)) / np.sqrt(np.pi)
        for _ in range(60):
            diagonal, beside = 1 / h**2 + potential(x) + strength * density, np.full(x.size - 1, -0.5 / h**2)
            (mu,), u = eigh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))
            old, density = density, u[:, 0] ** 2 / h
        energies.append(mu + strength * h * density @ (density / 2 - old))
    return (4 * energies[1] - energies[0]) / 3


@pytest.mark.parametrize("domain", [[-64, 64], LINE])
def test_a_broad_well_beats_nine_deeper_ones(domain):
    result = condensate(BROAD_WELLS + NARROW_WELLS, -6, domain)
    assert result.trusted
    assert result.energies[0] == pytest.approx(-3.3350276, abs=1e-7)


def test_a_fixed_grid_tries_every_well_too():
    result = condensate(BROAD_WELLS + NARROW_WELLS, -6, [-64, 64], grid={"points": 2561, "order": 8})
    assert result.energies[0] == pytest.approx(-3.3350276, abs=1e-5)


@pytest.mark.parametrize(
    ("domain", "boundary", "place"),
    [([-50, 50], "dirichlet", 30), ([-50, 50], "periodic", 30), (LINE, "dirichlet", 3000)],
)
def test_a_wide_shelf_beats_a_deeper_narrow_well(domain, boundary, place):
    """The narrow well is deeper, but the soliton is too wide to gain as much there as on the shelf."""
    result = condensate(f"-2.2*exp(-(x/0.05)^2) - 1.9*(abs(x - {place}) < 10)", -20, domain, boundary)
    assert result.trusted
    assert result.energies[0] == pytest.approx(-1.9 - 20**2 / 24, abs=1e-9)


def test_wells_that_are_left_untried_are_reported(monkeypatch):
    monkeypatch.setattr(soliton_search, "MAX_WELLS", 5)
    monkeypatch.setattr(soliton_search, "FEW_WELLS", 2)
    with pytest.warns(qground.QgroundWarning, match="wells that could hold the condensate were not tried"):
        result = condensate("-cos(x)", -3, [0, 20 * np.pi], "periodic")
    assert not result.trusted and np.isinf(result.error_estimates[0])


def test_a_soliton_that_no_well_holds_is_reported():
    result = condensate("where(x < 0, -1, 0) + 2*exp(-x^2)", -4)
    assert result.energies[0] == pytest.approx(-1 - 4**2 / 24, abs=1e-9)
    assert "No well holds the condensate" in result.warnings[0]


def test_a_weak_attraction_breaks_the_symmetry_and_is_trusted():
    result = condensate("5*(x^2/2.25 - 1)^2", -0.2)
    exact = self_consistent_energy(lambda x: 5 * (x**2 / 2.25 - 1) ** 2, -0.2, -4, 4, 1.5)
    assert result.trusted and abs(result.observables["mean_position"][0]) > 1
    assert result.energies[0] == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("strength", [-0.2, -0.11])
def test_both_mirror_images_agree_with_the_reference(strength):
    def mirrored(problem, rng):
        return problem.vector(lambda x: np.interp(-x, result.x, result.wavefunctions[0]))

    def same(problem, rng):
        return problem.vector(lambda x: np.interp(x, result.x, result.wavefunctions[0]))

    well = "5*(x^2/2.25 - 1)^2", strength, [-4, 4]
    result = condensate(*well, grid={"points": 201})
    both = condensate(*well, methods=[mirrored, same], grid={"points": 201})
    assert abs(result.observables["mean_position"][0]) > 0.1
    assert both.methods["mirrored"].verdict == both.methods["same"].verdict == "agrees"


@pytest.mark.parametrize("strength", [-20, -100, -1e4])
@pytest.mark.parametrize(("boundary", "factor"), [("dirichlet", 1), ("periodic", 1), ("neumann", 4)])
def test_a_soliton_in_a_wide_box(strength, boundary, factor):
    """At a Neumann end it is half of a soliton with twice the norm."""
    result = condensate("0", strength, [-40, 40], boundary)
    exact = -factor * strength**2 / 24
    assert result.trusted and result.x.size < 500
    assert abs(result.energies[0] - exact) <= 3 * result.error_estimates[0] < 1e-9 * abs(exact)


def test_no_method_finds_a_spike_below_the_soliton():
    result = condensate("0", -100, [-40, 40], "periodic", methods=["ga"])
    assert result.trusted and result.methods["ga"].verdict == "agrees"


def test_a_soliton_across_the_seam_of_a_ring():
    """To first order V adds its mean, V(40) + V'' <x^2> / 2, with <x^2> = (pi w)^2 / 12 and w = 0.1."""
    result = condensate("cos(pi*x/40)", -20, [-40, 40], "periodic")
    assert result.trusted
    expected = -(20**2) / 24 - 1 + (np.pi / 40) ** 2 * (0.1 * np.pi) ** 2 / 24
    assert result.energies[0] == pytest.approx(expected, abs=1e-9)


def test_a_gentle_slope_takes_the_soliton_to_the_wall():
    result = condensate("1e-3*x", -100, [-40, 40])
    assert result.trusted
    assert 0 < result.energies[0] + 100**2 / 24 + 0.04 < 1e-3 * 15 * 0.02  # within 15 widths of the wall


def test_a_soliton_leaves_the_saddle_between_two_points_of_a_coarse_grid():
    result = condensate("0", -3, [-20, 20], grid={"points": 100})
    assert result.trusted
    assert abs(result.observables["mean_position"][0]) == pytest.approx(20 / 99, abs=1e-6)


def test_a_loose_tolerance_still_finds_the_best_well():
    result = condensate(BROAD_WELLS + NARROW_WELLS, -6, [-64, 64], grid={"tolerance": 1e-2})
    assert result.trusted
    assert abs(result.energies[0] + 3.3350276) < result.error_estimates[0] + 1e-7


@pytest.mark.parametrize(("domain", "place"), [([-40, 40], 17), (LINE, 500)])
def test_a_thin_layer_beats_the_well_of_one_particle(domain, place):
    """A delta well of area a gives E = -(a^2 + a |g| / 2 + g^2 / 12) / 2. Here a = 1."""
    result = condensate(f"-1.2*exp(-(x/4)^2) - 5e5*(abs(x - {place}) < 1e-6)", -6, domain)
    assert result.trusted
    assert result.energies[0] == pytest.approx(-(1 + 3 + 3) / 2, abs=1e-4)


def test_a_layer_too_thin_for_floats_is_reported():
    with pytest.warns(qground.QgroundWarning, match="could not be resolved"):
        assert not condensate("x^2/200 - 1e14*(abs(x - 1) < 1e-14)", -6, [-20, 20]).trusted
