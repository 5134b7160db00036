"""All that a formula may use. Every value is a float; a truth is 1 and a falsehood 0."""

import ast
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

Operation = Callable[..., Any]


class Function(NamedTuple):
    apply: Operation
    fewest: int = 1  # arguments
    most: float = 1


def _truth(test: Operation) -> Operation:
    return lambda *values: test(*values).astype(float)


def _special(name: str) -> Function:
    def apply(x: Any) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return Function(apply)


def _extreme(pairwise: Operation) -> Function:
    return Function(lambda *values: reduce(pairwise, values), 2, np.inf)


def whole_power(base: Any, exponent: int) -> Any:
    """By repeated squaring, which is many times quicker than pow for a negative base."""
    if exponent == 1:
        return base
    square = whole_power(base * base, exponent // 2)
    return square * base if exponent % 2 else square


CONSTANTS = {"pi": np.pi, "\u03c0": np.pi, "e": np.e, "inf": np.inf}
MODULES = ("np", "numpy", "math")

_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_ELEMENTARY = "sqrt cbrt square reciprocal exp exp2 expm1 log log2 log10 log1p sinc deg2rad rad2deg radians"
_PIECEWISE = "degrees abs absolute fabs sign floor ceil trunc rint round"

FUNCTIONS: dict[str, Function] = {
    **{name: Function(getattr(np, name)) for name in (*_CIRCULAR, *_ELEMENTARY.split(), *_PIECEWISE.split())},
    **{prefix + name: Function(getattr(np, f"arc{name}")) for name in _CIRCULAR for prefix in ("arc", "a")},
    **{
        name: Function(getattr(np, name), 2, 2)
        for name in ("power", "pow", "hypot", "arctan2", "atan2", "mod", "fmod", "copysign", "logaddexp")
    },
    **{name: _special(name) for name in ("erf", "erfc")},
    **dict.fromkeys(("min", "minimum"), _extreme(np.minimum)),
    **dict.fromkeys(("max", "maximum"), _extreme(np.maximum)),
    "ln": Function(np.log),
    "sec": Function(lambda x: 1 / np.cos(x)),
    "csc": Function(lambda x: 1 / np.sin(x)),
    "cot": Function(lambda x: 1 / np.tan(x)),
    "sech": Function(lambda x: 1 / np.cosh(x)),
    "csch": Function(lambda x: 1 / np.sinh(x)),
    "coth": Function(lambda x: 1 / np.tanh(x)),
    "heaviside": Function(lambda x, at_zero=0.5: np.heaviside(x, at_zero), 1, 2),
    "where": Function(np.where, 3, 3),
    "clip": Function(np.clip, 3, 3),
}

OPERATORS: dict[type[ast.AST], Operation] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: _truth(np.logical_not),
    ast.Invert: _truth(np.logical_not),
    ast.And: _truth(np.logical_and),
    ast.Or: _truth(np.logical_or),
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
}
