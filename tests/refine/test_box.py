import numpy as np
import pytest

import qground

LINE, HALF_LINE = (-np.inf, np.inf), (0, np.inf)


def test_a_barely_bound_state_gets_a_wide_box(levels):
    assert levels("-0.00505/cosh(x)^2", LINE).energies == pytest.approx([-5e-5], abs=1e-15)


@pytest.mark.parametrize("momentum", [0, 1, 2, 30])
def test_hydrogen(levels, momentum):
    result = levels("-1/x", HALF_LINE, angular_momentum=momentum, states=3)
    assert result.energies == pytest.approx(-0.5 / (momentum + np.arange(1, 4)) ** 2, rel=1e-10)
    assert not result.warnings


@pytest.mark.parametrize(
    ("formula", "domain", "kinetic", "exact"),
    [
        ("(x - 1000)^2/2", LINE, 0.5, 0.5),
        ("1e4 - 1/cosh(x + 500)^2", LINE, 0.5, 9999.5),
        ("x^2/2", LINE, 0.5e-40, 0.5e-20),
        ("x^2/2 - 0.05/x^2", HALF_LINE, 0.5, 1 + np.sqrt(0.15)),
        ("-4*exp(x)/(1 + exp(x))^2", LINE, 2, -0.5),
    ],
)
def test_the_well_is_found_wherever_and_however_small_it_is(levels, formula, domain, kinetic, exact):
    result = levels(formula, domain, kinetic=kinetic)
    assert result.trusted
    assert abs(result.energies[0] - exact) <= 3 * result.error_estimates[0]


def test_states_that_are_not_bound_are_named_and_left_out(levels):
    result = levels("12*(1 - exp(-x))^2", LINE, states=8)
    assert result.energies == pytest.approx(
        [np.sqrt(24) * n - n * n / 2 for n in np.arange(5) + 0.5], abs=1e-10
    )
    assert result.warnings[0].startswith("E5 to E7 are not bound")


def test_a_level_exactly_at_the_threshold_is_not_bound(levels):
    assert levels("-1/cosh(x)^2", LINE, states=2).energies == pytest.approx([-0.5])


@pytest.mark.parametrize("formula", ["x", "x^2 - x^4/100", "0", "exp(-x^2)", "exp(x)", "cos(x)"])
def test_a_potential_that_binds_nothing_is_refused(levels, formula):
    with pytest.raises(qground.InputError, match="no ground state"):
        levels(formula, LINE)


def test_a_potential_that_is_undefined_on_one_side_is_refused(levels):
    with pytest.raises(qground.InputError, match="V is nan"):
        levels("sqrt(x)", LINE)
