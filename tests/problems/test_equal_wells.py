"""Wells that are equal, so that their levels differ by less than any discretization error."""

import math

import numpy as np
import pytest
from scipy.special import mathieu_a

import qground
from qground.problems.one_particle import OneParticle


def problem(formula, domain, states=1, **system):
    return {"system": {"domain": domain, "states": states, **system}, "potential": {"formula": formula}}


def deep_well_level(depth):
    """The lowest level of depth sin(pi x)^2, from the asymptotic series of Mathieu's a (DLMF 28.8.1)."""
    h = math.sqrt(depth / 2) / math.pi
    a = 2 * h - 1 / 4 - 1 / (32 * h) - 3 / (256 * h**2) - 53 / (8192 * h**3) - 297 / (65536 * h**4)
    return a * math.pi**2 / 2


@pytest.mark.parametrize("states", [1, 2, 3])
@pytest.mark.parametrize("wall", ["inf", "1e50"])
def test_the_reference_finds_a_cluster_beside_a_hard_wall(wall, states):
    result = qground.solve(
        problem(f"2000*cos(pi*x)^2 + where(x < 0.3, {wall}, 0)", [0, 4], states), methods=["slicing"]
    )
    assert result.trusted and result.methods["slicing"].verdict == "agrees"
    assert result.methods["reference"].energies == pytest.approx(deep_well_level(2000), abs=1e-6)


def test_the_reference_finds_two_equal_boxes():
    boxes = problem("where((x < 0.3) | (abs(x - 2.15) < 0.5), inf, 0)", [0, 4])
    result = qground.solve(boxes, methods=["cg"])
    assert result.methods["reference"].energies == pytest.approx((math.pi / 1.35) ** 2 / 2, rel=1e-10)


@pytest.mark.parametrize("grid", [{}, {"points": 201}])
def test_a_reference_that_misses_the_ground_state_is_not_trusted(monkeypatch, grid):
    right = OneParticle.reference
    monkeypatch.setattr(
        OneParticle, "reference", lambda self, h, count, reach, hint: (right(self, h, 2, reach)[0][1:2], True)
    )
    with pytest.warns(
        qground.QgroundWarning, match="ga found an energy 1.0e.00 hartree below the reference's"
    ):
        assert not qground.solve(problem("x^2/2", [-8, 8]) | {"grid": grid}, methods=["ga"]).trusted


def test_wells_that_hold_none_of_the_states_are_refined_too():
    ring = problem(
        "13600*sin(pi*x)^2 + where(abs(x - 1.28) < 0.3, inf, 0)", [0, 5.25], 2, boundary="periodic"
    )
    result = qground.solve(ring, methods=["slicing"])
    assert result.trusted and result.x.size < 5000
    assert result.energies == pytest.approx(deep_well_level(13600), abs=1e-8)


@pytest.mark.parametrize("wavenumber", [100, 100 + 1 / 3, 80 + 7 / 15])
def test_a_lattice_that_the_first_samples_alias(wavenumber):
    """The lowest band is almost that of a free particle, so the box adds (pi / 20)^2 / 2 to its bottom."""
    result = qground.solve(problem(f"10*cos({wavenumber}*x)", [-10, 10], 4), methods=["slicing"])
    bottom = mathieu_a(0, 40 / wavenumber**2) * wavenumber**2 / 8
    assert result.trusted and (result.weights > 0).all()
    assert result.energies - bottom == pytest.approx((np.arange(1, 5) * math.pi / 20) ** 2 / 2, rel=1e-4)
