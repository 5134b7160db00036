"""The manual's guarantees for formulas and callables, against closed forms and transfer matrices."""

import math
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ai_zeros, erf

import qground
from qground.output.blocks import as_text
from tests.hard_problems import KINDS, LINE, layered

pytestmark = pytest.mark.filterwarnings("ignore::qground.QgroundWarning")
DRAWS = int(os.environ.get("QGROUND_DRAWS", 40))


def solve(potential, domain=LINE, grid=None, observables=None, **system):
    system = {"domain": list(domain), **({} if "mass" in system else {"kinetic": 1}), **system}
    tables = {"grid": grid or {}, "observables": observables or {}}
    return qground.solve({"system": system, "potential": {"formula": potential}, **tables}, methods=["cg"])


def assert_right(result, levels, digits=1e-12):
    assert result.trusted, result.warnings
    assert (np.abs(result.energies - levels) <= 3 * result.error_estimates + digits).all()
    assert (result.error_estimates <= 1e-4 * np.maximum(np.abs(levels), 1)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_random_hard_problems_are_right_and_trusted(kind):
    @settings(max_examples=DRAWS // len(KINDS), deadline=None, derandomize=True)
    @given(st.integers(0, 2**32))
    def check(seed):
        known = kind(np.random.default_rng(seed))
        result = qground.solve(known.given, methods=["cg"])
        assert result.trusted and result.feature_search == "intervals"
        assert (
            np.abs(result.energies - known.levels) <= 3 * result.error_estimates + known.uncertainty
        ).all()

    check()


@pytest.mark.parametrize(
    ("formula", "system", "levels"),
    [
        ("-30*(abs(x) < 10) - 1000*(0.45 < x < 0.4507)", {}, [-30.122062568918]),
        ("where(abs(x - 17) < 5e-5, -2e4, 0)", {"domain": [0, 40], "mass": 1}, [-1.999733374215]),
        (
            "-30*(abs(x) < 1)",
            {"kinetic": "where(0.3 < x < 0.3005, 1e-3, 1)", "states": 3},
            [-28.340540327136, -24.302942771642, -17.794641040078],
        ),
        ("-30*(abs(x) < 1)", {"mass": "0.5 + 499.5*(0.3 < x < 0.3005)"}, [-28.340540327136]),
        ("x^2*(x - 1e5)^2/1e10 - x/1e5", {"states": 3}, [0, 1, 2]),
        ("x^2*(x - 1e5)^2/1e10 - x/1e5", {"domain": [-10, 2e5]}, [0]),
        ("(x - 0.1)^2 - abs(x - 0.1)^-0.9", {}, [-53.68825168133]),
        (
            "where(1 < x < 1.5, inf, 0)",
            {"domain": [0, 2.500001], "states": 2},
            np.pi**2 / np.array([1.000001**2, 1]),
        ),
        ("-1e9*exp(-((x - 3)/1e-9)^2)", {}, [-np.pi / 4]),
        (
            "-599967.5442524788/cosh((x + 5833.505193195032)/6.570983227670048e-06)^2 - 2/cosh(x)^2",
            {},
            [-15.54152860633],
        ),
        ("-8*exp(2*(x - 900))/(1 + exp(2*(x - 900)))^2", {}, [-1]),
        ("-30*(abs(x) < 1)", {"kinetic": "(x < 0) + (x > 0)"}, layered([(-1.0, 1.0, -30)], [], 1).levels),
        ("2/(x^2 - 2*x + 1) + (x - 1)^2", {"states": 2}, [5, 5]),
        ("where(abs(x - 100) < 0.01, 0, inf)", {}, [(np.pi / 0.02) ** 2]),
        ("where(abs(x - 0.3) < 1e-7, 0, inf)", {"domain": [0, 1]}, [(np.pi / 2e-7) ** 2]),
        ("-2e-80/cosh((x + 1e45)/1e40)^2", {}, [-1e-80]),
        ("-2e-50/cosh((x - 1e30)/1e25)^2", {}, [-1e-50]),
        ("5 + abs(x - 0.3)", {"domain": [-22, 25]}, [5 - ai_zeros(1)[1][0]]),
        ("-5/(exp(x) - 1)", {"domain": [0, np.inf]}, [-4]),
    ],
)
def test_a_formulas_features_are_found(formula, system, levels):
    digits = 1e-9 * (min(np.abs(levels)) or 1)
    assert_right(solve(formula, **system), levels, digits)


def test_the_example_agrees_with_transfer_matrices():
    result = qground.solve("inputs/thin_layer.toml", output=None)
    assert_right(result, layered([(-2.0, 2.0, -10), (0.5, 0.500001, -1e6)], [], 2).levels)


def test_a_narrow_well_and_a_far_one_each_keep_their_level():
    known = layered([(3.0, 3.000000001, -2e9), (1e8, 1e8 + 0.02, -400.0)], [], 2)
    assert_right(qground.solve(known.given, methods=["cg"]), known.levels)


def test_each_term_of_a_long_sum_is_searched():
    """The wide terms add up to a constant, to rounding. The narrow one acts as a delta function."""
    flat = " + ".join(f"exp(-(x - {k / 4})^2)" for k in range(-120, 121))
    result = solve(f"{flat} - 2e7*exp(-((x - 1.234)/1e-7)^2)", domain=(-15, 15))
    assert result.energies[0] == pytest.approx(4 * math.sqrt(np.pi) - np.pi, abs=1e-5)


@pytest.mark.parametrize(
    "layer",
    [
        "exp(-((x - 0.5)/1e-8)^2) / (1e-8*sqrt(pi))",
        "1e9*max(0, 1 - abs(x - 0.5)/1e-9)",
        "(((cos(x - 0.5)^64)^64)^64)^16 * sqrt(2^22/(2*pi))",
    ],
)
def test_a_thin_well_of_unit_area_in_a_box_acts_as_a_delta_function(layer):
    k = brentq(lambda k: 2 * k / math.tan(k / 2) - 1, 2, 3.1)
    result = solve(f"-{layer}", (0, 1))
    assert result.trusted and result.energies[0] == pytest.approx(k**2, abs=2e-3 if "cos" in layer else 1e-6)


def test_a_pole_that_is_only_just_integrable_is_no_wall():
    """To first order it adds its mean, Gamma((1 - power) / 2) / sqrt(pi)."""
    shift = 1e-6 * math.gamma(0.004) / math.sqrt(np.pi)
    assert solve("x^2 + 1e-6*abs(x)^-0.992").energies[0] == pytest.approx(1 + shift, abs=1e-7)


def test_a_fast_ripple_is_not_aliased():
    """The level is from Numerov shooting with 1,200,000 steps."""
    result = solve(
        "-207.33734759885164*sinc((x - 937.7393306036399)/0.0032447601586963215)^2",
        (929.7393306036399, 948.7393306036399),
    )
    assert_right(result, [-0.111534837505], 3e-12)


def test_interacting_particles_report_an_unsettled_layer():
    given = {"system": {"domain": [-9, 9]}, "potential": {"formula": "x^2 - 1e14*(abs(x - 1) < 1e-14)"}}
    result = qground.solve(given | {"interaction": {"kind": "contact", "strength": 2}}, methods=["cg"])
    assert not result.trusted and np.isinf(result.error_estimates[0])


@pytest.mark.parametrize(("formula", "centre"), [("((x - 3)^2 - 400)^2", 3), ("(abs(x - 7) - 30)^2", 7)])
def test_a_doublet_off_the_origin_keeps_its_parity(formula, centre):
    assert solve(formula, states=2).observables["mean_position"] == pytest.approx([centre] * 2, abs=1e-9)


def test_a_layer_breaks_the_symmetry_of_a_well():
    known = layered([(-2.0, 2.0, -10), (0.5, 0.5 + 1e-7, -1e7)], [], 2)
    assert_right(qground.solve(known.given, methods=["cg"]), known.levels)


@pytest.mark.parametrize(
    ("operator", "left", "right"),
    [("0.5 < x < 0.501", 0.5, 0.501), ("abs(x - 1) < 1e-8", 1 - 1e-8, 1 + 1e-8)],
)
def test_a_narrow_observable_is_integrated(operator, left, right):
    found = solve("x^2/2", mass=1, observables={"window": operator}).observables["window"][0, 0]
    assert found == pytest.approx((erf(right) - erf(left)) / 2, rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "domain", "level"),
    [
        ("-1e40*(abs(x) < 1e-40)", (-20, 20), -1),
        ("-1e14*(abs(x - 1) < 1e-14)", (-20, 20), -1),
        ("-1e25*(abs(x - 5) < 1e-25)", (-20, 20), -1),
    ],
)
def test_a_layer_too_narrow_for_the_mesh_is_never_trusted(formula, domain, level):
    result = solve(formula, domain)
    assert not result.trusted and "could not be resolved" in result.warnings[0]
    assert abs(result.energies[0] - level) <= result.error_estimates[0]


def test_a_feature_too_narrow_to_converge_is_reported():
    result = solve("x^2 + 0.01/sqrt(x^2 + 1e-24)")
    assert not result.trusted and np.isinf(result.error_estimates[0]) and "too narrow" in result.warnings[0]


def test_a_pole_softened_over_less_than_a_float_is_a_wall():
    """A wall at the centre of an oscillator leaves its odd states."""
    assert solve("(x - 0.3)^2 + 1e-17/((x - 0.3)^2 + 1e-40)").energies == pytest.approx([3], abs=1e-8)


def test_too_many_steps_are_reported(monkeypatch):
    from qground.discretize.adaptive import analysis

    monkeypatch.setitem(analysis.analyse.__kwdefaults__, "most", 1000)
    result = solve("x^2 - 1e4*(x % 0.1 < 1e-5)", (-6, 6))
    assert not result.trusted and "could not be resolved" in result.warnings[0]
    assert result.error_estimates[0] >= 1  # the mean of the comb


@pytest.mark.parametrize(
    ("formula", "keys", "level"),
    [
        ("0", {"domain": (-1, 1), "kinetic": "1 - x^2", "grid": {"tolerance": 1e-2}}, 0),
        ("0", {"domain": (0, 1), "kinetic": "x", "grid": {"tolerance": 0.3}}, 2.404825557695773**2 / 4),
        ("-1/x - 1/(8*x^2)", {"domain": (0, np.inf), "mass": 1}, -2),
        ("-1/x - 0.12/x^2", {"domain": (0, np.inf), "mass": 1, "grid": {"tolerance": 1e-2}}, -0.5 / 0.6**2),
        ("-1/(x - 3) - 0.12/(x - 3)^2", {"domain": (3, np.inf), "mass": 1}, -0.5 / 0.6**2),
    ],
)
def test_the_estimate_covers_the_error_at_a_singular_end(formula, keys, level):
    result = solve(formula, **keys)
    assert abs(result.energies[0] - level) <= result.error_estimates[0] < 2


def test_a_barely_bound_level_is_found():
    depth = 2.467402
    rate = brentq(
        lambda k: k + math.sqrt(depth - k * k) / math.tan(math.sqrt(depth - k * k)), 0, 1e-3, xtol=1e-20
    )
    result = solve(f"-{depth}*(abs(x) < 1)", states=2)
    assert result.trusted and result.energies[1] == pytest.approx(-(rate**2), rel=1e-5)


@pytest.mark.parametrize(
    ("excess", "verdict"), [(1e-11, "undecided"), (0, "undecided"), (-1e-3, "not bound")]
)
def test_a_level_at_the_threshold_is_undecided(excess, verdict):
    result = solve(f"-{np.pi**2 / 4 + excess}*(abs(x) < 1)", states=2)
    (warning,) = result.warnings
    assert len(result.energies) == 1 and warning.startswith(f"E1 is {verdict}") and "0 hartree" in warning


def square(start, stop, depth):
    return lambda x: np.where((start < x) & (x < stop), depth, 0.0)


@pytest.mark.parametrize(
    ("start", "width", "domain"),
    [(17.0, 4.1e-3, [0.0, 40.0]), (-4e-8, 1e-7, [-19.0, 21.0]), (1000.0, 0.51, LINE)],
)
def test_a_callable_shows_what_is_wide_enough_or_at_the_origin(start, width, domain):
    result = solve(square(start, start + width, -2 / width), domain)
    assert result.feature_search == "scan"
    assert_right(result, layered([(start, start + width, -2 / width)], [], 1, domain).levels)


@pytest.mark.parametrize("domain", [[0.0, 40.0], LINE])
def test_one_breakpoint_shows_a_callables_layer(domain):
    layer = 17.0, 17.000001, -2e6
    result = solve(square(*layer), domain, {"breakpoints": [17.0000003]})
    assert_right(result, layered([layer], [], 1, domain).levels)


def test_without_a_breakpoint_a_callables_layer_can_be_missed():
    result = solve(square(17.0, 17.000001, -2e6), (0, 40))
    assert result.energies[0] == pytest.approx((np.pi / 40) ** 2)
    assert "scan of points" in as_text(result.summary())


@pytest.mark.parametrize("width", [1e-2, 1e-5])
def test_a_breakpoint_shows_a_callables_far_smooth_well(width):
    def wells(x):
        return -2 / np.cosh(x) ** 2 - 2 * (1 + 2 * width) / width / np.cosh((x - 1e4) / width) ** 2

    assert_right(solve(wells, grid={"breakpoints": [1e4]}), [-4])


def test_a_callables_far_well_is_found_from_its_slopes():
    assert_right(solve(lambda x: x**2 * (x - 1e5) ** 2 / 1e10 - x / 1e5), [0], 1e-8)


def test_a_potential_in_single_precision_is_not_trusted():
    result = solve(lambda x: (x**2).astype(np.float32) + 100, (-7, 7))
    assert not result.trusted and abs(result.energies[0] - 101) <= result.error_estimates[0]


def test_the_way_of_searching_is_stored(tmp_path):
    given = {"system": {"domain": [-5, 5], "mass": lambda x: 1 + x**2}, "potential": {"formula": "x^2"}}
    qground.solve(given, methods=["cg"], output=tmp_path / "well.h5")
    assert qground.load(tmp_path / "well.h5").feature_search == "scan"
