"""The constants, functions and operators that a formula may use. True is 1.0 and false is 0.0."""

import ast
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

Operation = Callable[..., Any]  # it never returns one of its arguments, since a result may be overwritten

MAX_MULTIPLIED_POWER = 16  # up to this exponent, repeated squaring is quick and loses little accuracy


class Function(NamedTuple):
    apply: Operation
    min_arguments: int = 1
    max_arguments: float = 1


def _as_float(test: Operation) -> Operation:
    return lambda *values: test(*values).astype(float)


def _special(name: str, x: Any) -> Any:
    from scipy import special  # slow to import, and seldom needed

    return getattr(special, name)(x)


def power(base: Any, exponent: Any) -> Any:
    """Return base^exponent. For whole and half-integer exponents, multiplying is much quicker than pow."""
    if np.ndim(exponent) or not np.ndim(base):
        return np.power(base, exponent)
    exponent = float(exponent)
    whole, fraction = divmod(abs(exponent), 1)
    if fraction not in (0, 0.5) or whole > MAX_MULTIPLIED_POWER or exponent in (0, 0.5, 1):
        return base**exponent
    factor = base if exponent > 0 else 1 / base
    if not fraction:
        return _integer_power(factor, int(whole))
    values = np.sqrt(base) if exponent > 0 else 1 / np.sqrt(base)
    if whole:
        values *= _integer_power(factor, int(whole))
    if (negative := np.signbit(base)).any():  # pow differs from sqrt at -0 and -inf
        values[negative] = base[negative] ** exponent
    return values


def _integer_power(base: Any, exponent: int) -> Any:
    if exponent == 1:
        return base
    square = _integer_power(base * base, exponent // 2)
    return square * base if exponent % 2 else square


CONSTANTS = {"pi": np.pi, "\u03c0": np.pi, "e": np.e, "inf": np.inf}
MODULES = ("np", "numpy", "math")

_TRIG = "sin cos tan sinh cosh tanh"
_POWERS = "sqrt cbrt square reciprocal exp exp2 expm1 log log2 log10 log1p"
_ANGLES = "sinc deg2rad rad2deg radians degrees"
_PIECEWISE = "abs absolute fabs sign floor ceil trunc rint round"

FUNCTIONS: dict[str, Function] = {
    **{name: Function(getattr(np, name)) for name in f"{_TRIG} {_POWERS} {_ANGLES} {_PIECEWISE}".split()},
    **{arc + name: Function(getattr(np, f"arc{name}")) for name in _TRIG.split() for arc in ("arc", "a")},
    **{
        name: Function(getattr(np, name), 2, 2)
        for name in ("hypot", "arctan2", "atan2", "mod", "fmod", "copysign", "logaddexp")
    },
    **{name: Function(partial(_special, name)) for name in ("erf", "erfc")},
    **dict.fromkeys(("min", "minimum"), Function(lambda *values: reduce(np.minimum, values), 2, np.inf)),
    **dict.fromkeys(("max", "maximum"), Function(lambda *values: reduce(np.maximum, values), 2, np.inf)),
    **dict.fromkeys(("power", "pow"), Function(power, 2, 2)),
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
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.remainder,
    ast.Pow: power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: _as_float(np.logical_not),
    ast.Invert: _as_float(np.logical_not),
    ast.And: _as_float(np.logical_and),
    ast.Or: _as_float(np.logical_or),
    ast.Lt: _as_float(np.less),
    ast.LtE: _as_float(np.less_equal),
    ast.Gt: _as_float(np.greater),
    ast.GtE: _as_float(np.greater_equal),
    ast.Eq: _as_float(np.equal),
    ast.NotEq: _as_float(np.not_equal),
}
