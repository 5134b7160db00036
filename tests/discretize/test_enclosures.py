"""Every value of a formula lies within the bounds that interval arithmetic gives."""

import os

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qground.input.formula import Formula
from qground.input.vocabulary import FUNCTIONS
from qground.optimize.errors import InputError

EXAMPLES = int(os.environ.get("QGROUND_DRAWS", 400))
NUMBERS = ["0", "1", "2", "3", "0.5", "0.1", "1.5", "-1", "-2.5", "20", "1e-8", "1e8", "inf", "a"]
OPERATORS = [*"+-*/+-*/^^%<>", "//", "<=", ">=", "==", "!=", "and", "or"]


def random_formula(rng, depth):
    def part():
        return f"({random_formula(rng, depth - 1)})"

    kind = rng.integers(8) if depth else 0
    if kind == 0:
        return "x" if rng.random() < 0.6 else rng.choice(NUMBERS)
    if kind < 4:
        function = FUNCTIONS[name := rng.choice(list(FUNCTIONS))]
        count = rng.integers(function.min_arguments, min(function.max_arguments, 3) + 1)
        return f"{name}({', '.join(part() for _ in range(count))})"
    if kind < 6:
        return f"{part()} {rng.choice(OPERATORS)} {part()}"
    if kind == 6:  # a repeated part, for the mean-value form
        return f"abs({(twice := part())} {rng.choice([*'+-*'])} {part()} {rng.choice([*'-*/'])} {twice})"
    return rng.choice([f"{part()} < {part()} <= {part()}", f"-{part()}", f"not {part()}"])


def assert_enclosed(formula, start, stop, rng):
    x = np.r_[np.linspace(start, stop, 33), rng.uniform(start, stop, 30), 0, 1, -1, np.nextafter(start, stop)]
    values = formula(x[(start <= x) & (x <= stop)])
    with np.errstate(all="ignore"):
        low, high, _ = formula.tape.enclosure.bounds(start, stop)
    assert not ((values < low) | (values > high)).any(), (formula.text, start, stop, low, high)


@settings(max_examples=EXAMPLES, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_every_sample_lies_in_the_enclosure(seed):
    rng = np.random.default_rng(seed)
    try:
        formula = Formula(random_formula(rng, rng.integers(1, 4)), {"a": 0.7})
    except InputError:
        assume(False)
    for _ in range(30):
        centre = rng.choice([0, 1, -1, 0.5, rng.normal(), rng.normal() * 10 ** rng.uniform(-3, 9)])
        left, right = 10 ** rng.uniform(-15, 2) * rng.choice([0, rng.random(), 1], 2)
        assert_enclosed(formula, centre - left, centre + right, rng)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_bounds_that_close_in(name):
    arguments = ["x + 1" if "acosh" in name or "arccosh" in name else "x", "0.7 + x/3", "2*x"]
    formula = Formula(f"{name}({', '.join(arguments[: FUNCTIONS[name].min_arguments])})", {})
    with np.errstate(all="ignore"):
        low, high, failed = formula.tape.enclosure.bounds(0.3, 0.3 + 1e-9)
    assert low <= formula(np.array([0.3])) <= high < low + 1e-7 and not failed


def test_the_mean_value_form_sees_through_a_cancellation():
    """The denominator is (x - 3)^2 + 1e-4. Plain bounds on it would include zero."""
    formula = Formula("1 / (x^2 - 6*x + 9.0001)", {})
    with np.errstate(all="ignore"):
        low, high, failed = formula.tape.enclosure.bounds(2.999, 3.001)
    assert 0.95e4 < low < 1e4 < high < 1.05e4 and not failed
