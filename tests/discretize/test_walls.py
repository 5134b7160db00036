"""A state that a wall holds, while V has a well inside, gets a warning."""

import pytest
from scipy.special import ai_zeros

import qground

KINETIC = 38.0998 / 0.067  # hbar^2 / 2m in meV nm^2, for an electron in GaAs


def quantum_well(formula, domain, **tables):
    system = {"mass": 0.067, "domain": domain}
    document = {"units": {"length": "nm", "energy": "meV"}, "system": system, **tables}
    return qground.solve(document | {"potential": {"formula": formula}}, methods=["cg"])


@pytest.mark.parametrize("tables", [{}, {"grid": {"points": 3001}}])
@pytest.mark.parametrize("field", [5, -5])
def test_a_field_pulls_the_state_from_its_well_to_the_wall(field, tables):
    result = quantum_well(f"where(abs(x) < 4, 0, 200) + {field}*x", [-60, 60], **tables)
    triangular_well = 200 - 5 * 60 - ai_zeros(1)[0][0] * (KINETIC * 5**2) ** (1 / 3)
    assert result.energies[0] == pytest.approx(triangular_well, abs=1e-3)
    (warning,) = result.warnings
    assert f"E0 lies against the wall at x = {-12 * field} nm, not in the well" in warning
    assert result.trusted


def test_a_wall_that_raises_a_level_is_named_with_units():
    assert "at x = -9 nm raises E0 by roughly 1e+00 meV" in quantum_well("x^2", [-9, 60]).warnings[0]


@pytest.mark.parametrize(
    ("formula", "domain", "states", "level"),
    [
        ("x^2/2 - 0.05*x^3", (-8, 14), 1, 0),  # a metastable well
        ("x - 3*exp(-((x - 30)/0.1)^2)", (0, 40), 1, 0),  # too narrow for the nodes of an empty region
        ("x - 8*exp(-(x - 20)^2)", (0, float("inf")), 1, 0),
        ("50*(0.5 < abs(x) < 1)", (-9, 5), 1, 0),  # a double barrier
        ("0.5*x - 12*exp(-x^2)", (-15, 15), 2, 1),  # the ground state is in the well
    ],
)
def test_other_states_against_a_wall(levels, formula, domain, states, level):
    warnings = levels(formula, domain, states=states).warnings
    assert any(warning.startswith(f"E{level} lies against the wall") for warning in warnings)


@pytest.mark.parametrize(
    ("formula", "domain"),
    [
        ("x", (0, 30)),
        ("20*exp(-x^2)", (-5, 5)),
        ("0.1*x - 30*exp(-x^2)", (-15, 15)),
        ("-5/x - exp(-(x - 20)^2)", (0, 60)),
        ("(x^2 - 9)^2 + x", (-7, 7)),
    ],
)
def test_no_warning_without_a_well_or_for_states_in_it(levels, formula, domain):
    assert levels(formula, domain, states=2).warnings == []
