import contextlib
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qground import InputError
from qground.input.formula import Formula

X = np.array([-2.0, -0.5, 0.25, 3.0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^3^2 * x**-2", lambda x: -(x**2) + 512 / x**2),
        ("x^7 - x^16 + abs(x)^2.5", lambda x: x**7 - x**16 + abs(x) ** 2.5),
        ("7", lambda x: 7),
        ("1/2", lambda x: 0.5),
        ("np.exp(x) + numpy.sin(math.pi*x) + e", lambda x: math.exp(x) + math.sin(math.pi * x) + math.e),
        ("-(x > 0) + (x > -1) + (x > -1)", lambda x: 2 * (x > -1) - (x > 0)),
        ("5*(-1 < x <= 0.25)", lambda x: 5 * (-1 < x <= 0.25)),
        ("where(x > -1 & x < 1, 2, inf)", lambda x: 2 if abs(x) < 1 else math.inf),
        ("(x < -1) | (x > 1) and not x == 3", lambda x: float(x < -1)),
        ("x if x > 0 else 0", lambda x: max(x, 0)),
        ("min(x, 0, -x) + max(x, 1)", lambda x: -abs(x) + max(x, 1)),
        ("sech(x) + ln(abs(x)) + erf(x)", lambda x: 1 / math.cosh(x) + math.log(abs(x)) + math.erf(x)),
        ("x % 2 + floor(x)*sign(x) + heaviside(x)", lambda x: x % 2 + abs(math.floor(x)) + (x > 0)),
        ("\n  x  # a comment\n  + 1\n", lambda x: x + 1),
        ("\u2212x\u00b2", lambda x: -x * x),
        (" + ".join(f"{k}*x" for k in range(900)), lambda x: 450 * 899 * x),
        ("abs(" * 100 + "x" + ")" * 100, abs),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_formula_computes_what_python_would(text, expected):
    values = Formula(text, {})(X)
    assert values.dtype == float
    assert values.tolist() == pytest.approx([expected(x) for x in X.tolist()], rel=1e-13)


def test_parameters_may_have_the_names_that_physicists_use():
    formula = Formula("lambda*x + e + \u00b5", {"lambda": 2.0, "e": 10.0, "\u00b5": 100.0})
    assert formula(X).tolist() == (2 * X + 110).tolist()


def test_overflow_and_poles_give_no_warning():
    assert Formula("1/cosh(x)**2", {})(np.array([1e4])) == 0
    assert Formula("1/x + exp(-1/a)", {"a": 0.0})(np.zeros(1)) == np.inf


def test_the_result_is_never_x_itself():
    assert not np.shares_memory(Formula("x", {})(X), X)


def test_free_variables_broadcast_against_x():
    trial = Formula("a*x + b", {"b": 1.0}, ("a",))
    assert trial(X, {"a": np.array([[1.0], [2.0]])}).tolist() == [(X + 1).tolist(), (2 * X + 1).tolist()]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9**9**9**9", "overflows"),
        ("x + 1" + "0" * 400, "overflows"),
        ("sqrt(-1)*x", "not a real number"),
        ("2x", "2*x"),
        ("1e3 + 2 x", "2*x"),
        ("(x + 1)(x - 1)", "Write *"),
        ("x(1 - x)", "x*(...)"),
        ("V = x^2", "right-hand side"),
        ("-1/|x|", "abs(x)"),
        ("0,5*x", "0.5"),
        ("sin", "sin(x)"),
        ("cos x", "as in cos(x)"),
        ("2 sin(x)", "2*sin."),
        ("sinn(x)", "Did you mean 'sin'"),
        ("X^2", "Did you mean 'x'"),
        ("k*x", "[parameters]"),
        ("where(x, 1)", "3 unnamed arguments"),
        ("exp(x, x)", "1 unnamed argument"),
        ("(x", "never closed"),
        ("1j*x", "real"),
        ("", "empty"),
        ("__import__('os')", "unknown function"),
        ("x.__class__", "Python code"),
        ("np.linalg.norm(x)", "Python code"),
        ("lambda x: x", "Python code"),
        ("[x for x in x]", "Python code"),
        ("'x'", "Python code"),
        ("x << 2", "not allowed"),
        ("(" * 300 + "x" + ")" * 300, "100 levels"),
        ("-" * 9000 + "x", "100 levels"),
        ("x^" * 200 + "x", "100 levels"),
        ("x+" * 5000 + "x", "10,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_formula_gets_a_suggested_fix(text, message):
    with pytest.raises(InputError) as refusal:
        Formula(text, {})
    assert message in str(refusal.value)


TOKENS = "x a 2 0 .5 1e308 inf + - * / ^ % < == & | ~ ( ) , exp( where( min( np. not if else [ ] : ' \\"


@settings(max_examples=400)
@given(st.lists(st.sampled_from(TOKENS.split()), max_size=7).map(" ".join) | st.text(max_size=10))
def test_any_text_gives_floats_or_an_input_error(text):
    with contextlib.suppress(InputError):
        values = Formula(text, {"a": -1.0})(X)
        assert (values.shape, values.dtype) == (X.shape, float)


EDGES = np.array([-np.inf, -1e200, -3.0, -1e-200, -0.0, 0.0, 1e-200, 0.3, 7.0, 1e200, np.inf, np.nan])


@pytest.mark.parametrize("exponent", [-17, -12.0, -3, -2.5, -1.5, -1, -0.5, 0, 1, 1.5, 2, 2.5, 7.0, 16, 0.3])
@pytest.mark.parametrize("text", ["x^({})", "x^n", "power(x, n)"])
def test_powers_agree_with_pow_at_zeros_poles_and_overflow(text, exponent):
    with np.errstate(all="ignore"):
        expected = np.power(EDGES, np.full(EDGES.shape, exponent, float))
    values = Formula(text.format(exponent), {"n": exponent})(EDGES)
    np.testing.assert_allclose(values, expected, rtol=4e-15)


def test_shared_subexpressions_and_arguments_are_not_overwritten():
    formula, x = (
        Formula("(x - a)^1 * exp(-(x - a)^2) + (x - a)^2 / (+x) + x^1 * (x - a)", {"a": 1.0}),
        X.copy(),
    )
    first, second = formula(x), formula(2 * x)
    for values, at in ((first, X), (second, 2 * X)):
        u = at - 1
        assert values == pytest.approx(u * np.exp(-(u**2)) + u**2 / at + at * u, rel=1e-14)
    assert x.tolist() == X.tolist()


def test_a_formula_can_be_sent_to_another_process():
    copy = pickle.loads(pickle.dumps(Formula("a*(x > 0)", {"a": 2.0})))
    assert copy(X).tolist() == [0, 0, 2, 2]
