"""Formulas and [parameters] near their limits of length."""

import ast

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qground import InputError
from qground.input import formula
from qground.input.formula import Formula
from qground.input.long_chains import parse_in_parts
from qground.input.parameters import read_parameters


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("+".join(["x"] * 5000), 15_000),
        ("-".join(["x"] * 3200), 3 - 3 * 3199),
        ("x" + "*x/x" * 2400, 3),
        ("where(0 < x, -sqrt(" + "+".join(["x"] * 4800) + "), 1e-3) + 1", -119),
    ],
    ids=["sum", "difference", "product", "argument"],
)
def test_a_flat_chain_may_be_as_long_as_a_formula(text, expected):
    assert Formula(text, {})(np.array([3.0])) == expected


@pytest.mark.parametrize(("end", "message"), [("+", "operands"), ("+2x", r"2\*x"), ("+'0'", "can't be read")])
def test_a_mistake_in_a_long_sum_is_refused(end, message):
    with pytest.raises(InputError, match=message):
        Formula("+".join(["x"] * 4000) + end, {})


JOINS = ["+", " - ", "*", "/", "//", "%", "**", "*-", "**-", "- -", "<", ">=", " and ", " or ", " if x else "]
EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "2", "1e-3", "1.E+2", ".5", "np.pi", "a1e", "-x", "~x", "(not x + 1)"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from(JOINS), inner)
        | st.builds("({})".format, inner)
        | st.builds("np.f({}, {})".format, inner, inner)
    ),
)


@given(EXPRESSIONS)
def test_parsing_in_parts_gives_pythons_own_tree(text):
    assert ast.dump(parse_in_parts(text)) == ast.dump(ast.parse(text, mode="eval").body)


def test_each_of_many_chained_parameters_is_compiled_with_only_the_names_that_it_uses(monkeypatch):
    spelled = []
    monkeypatch.setattr(formula, "identifier", lambda name: spelled.append(name) or name)
    chain = {"p0": 0, "e": 1} | {f"p{n}": f"p{n - 1} + e\N{SUPERSCRIPT TWO}" for n in range(1, 2000)}
    assert read_parameters(chain)[0]["p1999"] == 1999
    assert len(spelled) < 5 * len(chain)
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        read_parameters({"depth": 1} | {f"p{n}": n for n in range(100)} | {"last": "2*depht"})
