"""SciPy's conventions, and the errors for bad arguments."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds

import qground.optimize
from qground import InputError
from qground.optimize import minimize, minimize_scalar
from qground.optimize.line import SEARCHES


def bowl(x, centre=1.0):
    return np.sum((x - centre) ** 2)


def test_all_that_is_listed_can_be_imported():
    assert all(getattr(qground.optimize, name) is not None for name in qground.optimize.__all__)


@pytest.mark.parametrize("args", [(2.0,), 2.0])
def test_args_reach_f_and_jac(args):
    result = minimize(bowl, [0, 0], "Newton", args, jac=lambda x, centre: 2 * (x - centre))
    assert result["x"] == pytest.approx([2, 2])
    assert (result.status, result.success) == (0, True)
    assert result.njev > 0


@pytest.mark.parametrize("method", ["polak-ribiere", "newton", "nelder-mead", "anneal-hybrid"])
@pytest.mark.parametrize("jac", [True, "2-point", "3-point"])
def test_each_call_is_counted_however_the_gradient_comes(method, jac):
    calls = []

    def f(x):
        calls.append(x)
        return (bowl(x), 2 * (x - 1)) if jac is True else bowl(x)

    result = minimize(f, [0, 3], method, jac=jac, options={"maxfev": 2000})
    assert result.nfev == len(calls) <= 2000
    assert result.fun < 0.05


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 0.5), (2, None)],
        Bounds([-np.inf, 2], [0.5, np.inf]),
        [(0.5, 0.5), (2, 3)],
        [(0.5, 0.5), (2, 2)],
    ],
)
def test_bounds_may_be_open_or_fix_a_variable(bounds):
    assert minimize(bowl, [0, 9], bounds=bounds).x == pytest.approx([0.5, 2], abs=1e-8)


def test_f_may_change_its_argument():
    assert minimize(lambda x: np.sum(np.subtract(x, 1, out=x) ** 2), [0, 0]).x == pytest.approx([1, 1])


def test_an_interruption_is_not_swallowed():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, [0])


@pytest.mark.parametrize(
    ("given", "fix"),
    [
        ({"method": "nelder_mead"}, "Did you mean 'nelder-mead'"),
        ({"options": {"max_evals": 5}}, "Did you mean 'max_evaluations'"),
        ({"method": "grid", "options": {"maxiter": 5}}, "max_evaluations"),
        ({"method": "newton", "jac": lambda x: None}, "one slope for each"),
        ({"method": "newton", "jac": lambda x: "text"}, "one slope for each"),
        ({"x0": np.array([1j])}, "finite numbers"),
        ({"options": {"max_evaluations": 0}}, "greater than or equal to 1"),
        ({"method": "multistart", "options": {"local": "newtn"}}, "Did you mean 'newton'"),
        ({"bounds": [(5, -5)]}, r"Did you mean \(-5, 5\)"),
        ({"bounds": [(0, 1), (0, 1)]}, "Give a pair for each"),
        ({"bounds": (0, 1)}, "for each variable"),
        ({"bounds": [(0, np.nan)]}, "not a range"),
        ({"x0": None, "bounds": [(0, None)]}, "Give x0, or finite bounds"),
        ({"x0": [np.nan]}, "finite numbers"),
        ({"tol": -1}, "positive"),
        ({"seed": -1}, "whole number"),
        ({"jac": "exact"}, "2-point"),
        ({"jac": True}, "value, gradient"),
        ({"f": lambda x: [1, 2]}, "one real number"),
    ],
)
def test_a_refusal_names_the_fix(given, fix):
    with pytest.raises(InputError, match=fix):
        minimize(**{"f": bowl, "x0": [0.0], **given})


@pytest.mark.parametrize("method", SEARCHES)
class TestOneVariable:
    @pytest.mark.parametrize(
        ("f", "where", "place"),
        [
            (lambda x: (x - 2) ** 2 + 1, {}, 2),
            (lambda x: x - math.log(x), {"bounds": (0, 5)}, 1),
            (lambda x: x**4 - 16 * x**2 + 5 * x, {"bracket": (-4, -3, 0)}, -2.903534),
            (lambda x: x**4 - 16 * x**2 + 5 * x, {"bracket": (2, 2.1)}, 2.746803),
            (lambda x: x, {"bounds": (1, None)}, 1),
            (lambda x: abs(x - 0.3), {"bounds": (-1e9, 1e9)}, 0.3),
            (lambda x: math.cosh(1e10 * x - 3), {"bounds": (0, 1e-9)}, 3e-10),
            (lambda x: (x - 1) ** 2 if x > 0.9 else math.nan, {"bracket": (3, 4)}, 1),
        ],
    )
    def test_it_finds_the_minimum(self, method, f, where, place):
        calls = []
        result = minimize_scalar(lambda x: calls.append(x) or f(x), method=method, **where)
        assert result.x == pytest.approx(place, rel=2e-7, abs=0)
        assert (result.fun, result.nfev, result.success) == (f(result.x), len(calls), True)

    def test_it_reports_failure_if_f_has_no_lower_bound(self, method):
        assert not minimize_scalar(lambda x: x, method=method).success

    def test_it_keeps_to_its_budget(self, method):
        result = minimize_scalar(math.cos, method=method, options={"max_evaluations": 5})
        assert (result.nfev, result.success) == (5, False)


def test_golden_section_gains_a_factor_of_0_618_for_each_call():
    loose, tight = (minimize_scalar(abs, (-1, 0.1, 2), method="golden", tol=tol).nfev for tol in (1e-2, 1e-8))
    assert tight - loose == pytest.approx(math.log(1e-6) / math.log(0.618), abs=2)


def test_one_parabola_solves_a_parabola():
    result = minimize_scalar(bowl, (-3, 0, 7), method="parabolic", options={"max_evaluations": 4})
    assert result.x == pytest.approx(1, abs=1e-14)


def test_bisection_halves_the_interval_for_each_derivative():
    slopes = []
    result = minimize_scalar(
        math.cos, (2, 3, 4), method="bisection", tol=2**-20, jac=lambda x: slopes.append(x) or -math.sin(x)
    )
    assert result.x == pytest.approx(math.pi, abs=2e-6)
    assert len(slopes) <= 21


@pytest.mark.parametrize(
    "given", [{"bounds": (2, 1)}, {"bounds": [(0, 1)]}, {"bracket": (1, 1)}, {"method": "brend"}]
)
def test_one_variable_refusals(given):
    with pytest.raises(InputError, match=next(iter(given))):
        minimize_scalar(bowl, **given)


@pytest.mark.parametrize("given", [{"f": 3}, {"jac": True}])
def test_one_variable_needs_functions(given):
    with pytest.raises(InputError, match="give a function"):
        minimize_scalar(**{"f": bowl, **given})


def test_scipys_own_spellings_work():
    assert minimize(bowl, [0, 0], method=None).x == pytest.approx([1, 1])
    assert minimize_scalar(math.cos, bounds=(0, 5), method="bounded").x == pytest.approx(math.pi)
    result = minimize(bowl, [0, 0], method="CG", options={"maxiter": 2})
    assert (result.nit, result.success) == (2, False)


@pytest.mark.parametrize("method", ["steepest-descent", "fletcher-reeves", "polak-ribiere"])
def test_descent_slides_along_a_wall_of_nan(method):
    def f(x):
        u, v = x - [0.5, 2]
        return math.nan if x[0] < 0 else u * u + v * v + 1.8 * u * v

    result = minimize(f, [0.1, 9], method)
    assert result.x == pytest.approx([0.5, 2], abs=1e-5)
    assert result.success


@pytest.mark.parametrize(
    "method", ["polak-ribiere", "newton", "coordinate", "damped-dynamics", "nelder-mead"]
)
def test_success_at_a_slanting_edge_means_the_minimum(method):
    result = minimize(lambda x: math.nan if x @ [1, 0.3] < 0 else bowl(x, np.array([-1, 2])), [3, -5], method)
    assert result.success == (result.fun < 0.4**2 / 1.09 + 1e-8)
    assert result.success or "edge" in result.message


@pytest.mark.parametrize("jac", [lambda x: x * np.nan, lambda x: 2 * (1 - x)])
def test_a_wrong_gradient_is_no_success(jac):
    result = minimize(bowl, [0, 0], "polak-ribiere", jac=jac)
    assert not result.success
    assert "jac" in result.message


@pytest.mark.parametrize("method", ["steepest-descent", "polak-ribiere", "newton"])
def test_a_point_just_inside_a_bound_moves_along_it(method):
    result = minimize(lambda x: 1000 + bowl(x), [2 + 4e-15, 3], method, bounds=[(2, 5), (None, None)])
    assert result.x == pytest.approx([2, 1], abs=1e-5)
