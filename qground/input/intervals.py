"""Write a formula's NumPy calls as a tape for interval arithmetic, with tests where it may not be smooth."""

import ast
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from qground.discretize.intervals.tape import Op, Tape, TapeBuilder, Test
from qground.input.evaluation import Program
from qground.input.vocabulary import FUNCTIONS, OPERATORS, Operation, power

UNDERFLOW = 1e-300  # a negative quotient that underflows to zero is still rounded down to -1
MAX_SMOOTH_POWER = 64  # a few elements follow a whole power up to this


class _Writer(TapeBuilder):
    """Each method writes one function of the vocabulary, for operands that are rows of the tape."""

    def __init__(self) -> None:
        super().__init__()
        self.degrees: dict[int, float] = {}  # of the rows that are powers of powers

    def raised(self, base: int, result: int, exponent: float) -> int:
        """A whole power. Powers of powers can reach a degree that makes a narrow peak."""
        degree = self.degrees.get(base, 1) * exponent
        if degree > MAX_SMOOTH_POWER:
            logarithm = self.add(Op.LOG, self.add(Op.ABS, result))
            result = self.add(Op.UNLESS_NAN, result, result, test=Test.SLOW, watched=logarithm)
        self.degrees[result] = degree
        return result

    def square(self, u: int) -> int:
        return self.raised(u, self.add(Op.SQUARE, u), 2)

    def multiply(self, u: int, v: int) -> int:
        result = self.add(Op.MULTIPLY, u, v)
        self.degrees[result] = max(self.degrees.get(u, 1), self.degrees.get(v, 1))
        return result

    def tested(self, code: Op, test: Test, *operands: int) -> int:
        """A function whose last operand is watched."""
        return self.add(code, *operands, test=test, watched=operands[-1])

    def times(self, factor: float, u: int) -> int:
        return self.add(Op.MULTIPLY, self.number(factor), u)

    def one_minus(self, u: int) -> int:
        return self.add(Op.SUBTRACT, self.number(1.0), u)

    def divide(self, u: int, v: int) -> int:
        return self.tested(Op.DIVIDE, Test.FAR_FROM_ZERO, u, v)

    def reciprocal(self, u: int) -> int:
        return self.divide(self.number(1.0), u)

    def tan(self, u: int) -> int:
        return self.add(Op.ROUNDED, self.divide(self.add(Op.SIN, u), self.add(Op.COS, u)))

    def singular_at_one(self, code: Op, u: int) -> int:
        """A function with a branch point where |u| = 1."""
        distance = (
            self.add(Op.ADD, self.number(1.0), u) if code == Op.LOG1P else self.one_minus(self.add(Op.ABS, u))
        )
        return self.add(code, u, test=Test.FAR_FROM_ZERO, watched=distance)

    def power(self, base: int, exponent: int) -> int:
        """It is exp(exponent log |base|), and so has the tests of both."""
        logarithm = self.add(Op.MULTIPLY, exponent, self.add(Op.LOG, self.add(Op.ABS, base)))
        fixed = self.values[exponent] if self.rows[exponent][0] == Op.CONSTANT else math.nan
        if 0 <= fixed <= MAX_SMOOTH_POWER and fixed.is_integer():
            return self.raised(base, self.add(Op.POWER, base, exponent), fixed)
        result = self.add(Op.POWER, base, exponent, test=Test.FAR_FROM_ZERO, watched=base)
        if abs(fixed) <= MAX_SMOOTH_POWER:
            return result
        return self.add(Op.UNLESS_NAN, result, result, test=Test.SLOW, watched=logarithm)

    def compare(self, code: Op, u: int, v: int) -> int:
        return self.add(code, u, v, self.add(Op.SUBTRACT, u, v), test=Test.CONSTANT)

    def is_zero(self, u: int) -> int:
        return self.compare(Op.EQUAL, u, self.number(0.0))

    def is_true(self, u: int) -> int:
        return self.one_minus(self.is_zero(u))

    def where(self, condition: int, if_true: int, if_false: int) -> int:
        return self.add(Op.WHERE, self.is_true(condition), if_true, if_false)

    def extreme(self, code: Op, *operands: int) -> int:
        def of_two(u: int, v: int) -> int:
            return self.tested(code, Test.ONE_SIGN, u, v, self.add(Op.SUBTRACT, u, v))

        return reduce(of_two, operands)

    def sign(self, u: int) -> int:
        zero = self.number(0.0)
        sign = self.add(Op.SUBTRACT, self.compare(Op.LESS, zero, u), self.compare(Op.LESS, u, zero))
        return self.add(Op.UNLESS_NAN, sign, u)

    def heaviside(self, u: int, at_zero: int | None = None) -> int:
        at_zero = self.number(0.5) if at_zero is None else at_zero
        step = self.add(Op.WHERE, self.is_zero(u), at_zero, self.compare(Op.LESS, self.number(0.0), u))
        return self.add(Op.UNLESS_NAN, step, u)

    def copysign(self, u: int, v: int) -> int:
        sign = self.add(Op.SIGN_BIT, v, test=Test.CONSTANT)
        return self.add(Op.MULTIPLY, self.tested(Op.ABS, Test.ONE_SIGN, u), sign)

    def rint(self, u: int) -> int:
        """A tie may go either way."""
        down = self.add(Op.CEIL, self.add(Op.ADD, u, self.number(-0.5)))
        up = self.add(Op.FLOOR, self.add(Op.ADD, u, self.number(0.5)))
        return self.add(Op.HULL, down, up, test=Test.CONSTANT)

    def quotient(self, code: Op, u: int, v: int) -> int:
        """u / v as a whole number. NumPy rounds the exact quotient, and gives NaN for an infinite u."""
        ratio = self.add(Op.ROUNDED, self.divide(u, v))
        ratio = self.add(Op.HULL, ratio, self.add(Op.ADD, ratio, self.number(-UNDERFLOW)))
        whole = self.add(code, ratio, test=Test.CONSTANT)
        return self.add(Op.UNLESS_NAN, whole, self.times(0.0, u))

    def remainder(self, code: Op, u: int, v: int) -> int:
        multiple = self.add(Op.MULTIPLY, self.quotient(code, u, v), v)
        rest = self.add(Op.SUBTRACT, self.add(Op.ROUNDED, u), self.add(Op.ROUNDED, multiple))
        other_end = self.number(0.0) if code == Op.FLOOR else self.times(-1.0, v)
        return self.add(Op.INTERSECTION, rest, self.add(Op.HULL, other_end, v))

    def atan2(self, u: int, v: int) -> int:
        """The angle turns quickly near the origin, and may jump where u is zero."""
        angle = self.add(Op.ATAN2, u, v)
        distance = self.add(Op.HYPOT, u, v)
        smooth = self.add(Op.UNLESS_NAN, angle, angle, test=Test.FAR_FROM_ZERO, watched=distance)
        return self.add(Op.UNLESS_NAN, smooth, smooth, test=Test.ONE_SIGN, watched=u)


Rule = Callable[..., int]


def _plain(code: Op) -> Rule:
    return lambda writer, *operands: writer.add(code, *operands)


def _tested(code: Op, test: Test) -> Rule:
    return lambda writer, u: writer.tested(code, test, u)


def _with(method: Any, code: Op) -> Rule:
    return lambda writer, *operands: method(writer, code, *operands)


def _inverse(name: str) -> Rule:
    return lambda writer, u: writer.reciprocal(_BY_NAME[name](writer, u))


def _scaled(factor: float) -> Rule:
    return lambda writer, u: writer.add(Op.ROUNDED, writer.times(factor, u))


_SLOW = "exp exp2 expm1 sinh cosh tanh asinh atan erf erfc sinc"
_BY_NAME: dict[str, Rule] = {
    **{name: _plain(Op[name.upper()]) for name in ("sin", "cos")},
    **{name: _tested(Op[name.upper()], Test.SLOW) for name in _SLOW.split()},
    **{
        name: _tested(Op[name.upper()], Test.FAR_FROM_ZERO)
        for name in ("sqrt", "cbrt", "log", "log2", "log10")
    },
    **{
        name: _with(_Writer.singular_at_one, Op[name.upper()])
        for name in ("log1p", "asin", "acos", "acosh", "atanh")
    },
    **{
        name: partial(lambda code, w, u: w.add(code, u, test=Test.CONSTANT), Op[name.upper()])
        for name in ("floor", "ceil", "trunc")
    },
    **{
        name: getattr(_Writer, name)
        for name in ("tan", "reciprocal", "power", "where", "sign", "heaviside", "copysign", "rint", "atan2")
    },
    **{
        name: _inverse(other)
        for name, other in zip(
            ("sec", "csc", "cot", "sech", "csch", "coth"),
            ("cos", "sin", "tan", "cosh", "sinh", "tanh"),
            strict=True,
        )
    },
    **dict.fromkeys(("abs", "fabs"), _tested(Op.ABS, Test.ONE_SIGN)),
    **dict.fromkeys(("deg2rad", "radians"), _scaled(math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), _scaled(180 / math.pi)),
    "round": _Writer.rint,
    "square": _Writer.square,
    "min": _with(_Writer.extreme, Op.MIN),
    "max": _with(_Writer.extreme, Op.MAX),
    "clip": lambda w, u, low, high: w.extreme(Op.MIN, w.extreme(Op.MAX, u, low), high),
    "mod": _with(_Writer.remainder, Op.FLOOR),
    "fmod": _with(_Writer.remainder, Op.TRUNC),
    "hypot": lambda w, u, v: w.add(Op.HYPOT, u, v, test=Test.FAR_FROM_ZERO),
    "logaddexp": lambda w, u, v: w.tested(Op.LOGADDEXP, Test.SLOW, u, v, w.add(Op.SUBTRACT, u, v)),
}
_BY_OPERATOR: dict[type[ast.AST], Rule] = {
    ast.Add: _plain(Op.ADD),
    ast.Sub: _plain(Op.SUBTRACT),
    ast.Mult: _Writer.multiply,
    ast.Div: _Writer.divide,
    ast.FloorDiv: _with(_Writer.quotient, Op.FLOOR),
    ast.UAdd: lambda w, u: u,
    ast.USub: lambda w, u: w.times(-1.0, u),
    ast.Not: _Writer.is_zero,
    ast.Invert: _Writer.is_zero,
    ast.And: lambda w, u, v: w.add(Op.MULTIPLY, w.is_true(u), w.is_true(v)),
    ast.Or: lambda w, u, v: w.one_minus(w.add(Op.MULTIPLY, w.is_zero(u), w.is_zero(v))),
    ast.Lt: _with(_Writer.compare, Op.LESS),
    ast.LtE: _with(_Writer.compare, Op.LESS_EQUAL),
    ast.Gt: lambda w, u, v: w.compare(Op.LESS, v, u),
    ast.GtE: lambda w, u, v: w.compare(Op.LESS_EQUAL, v, u),
    ast.Eq: _with(_Writer.compare, Op.EQUAL),
    ast.NotEq: lambda w, u, v: w.one_minus(w.compare(Op.EQUAL, u, v)),
}
RULES: dict[Operation, Rule] = {
    **{FUNCTIONS[name].apply: rule for name, rule in _BY_NAME.items()},
    **{OPERATORS[node]: rule for node, rule in _BY_OPERATOR.items()},
}


class TapeTemplate:
    """The tape of a program, but for the numbers that follow from its parameters."""

    def __init__(self, program: Program, registers: list[Any]) -> None:
        writer, self._constants = _Writer(), dict[int, int]()
        rows = {program.variables["x"]: 0} if "x" in program.variables else {}

        def row_of(register: int) -> int:
            if register not in rows:
                rows[register] = self._constants[register] = writer.number(float(registers[register]))
            return rows[register]

        for operation, operands, target, _ in program.calls:
            rows[target] = _written(writer, operation, [*map(row_of, operands)])
        self._exponents = {
            call.operands[1]: float(registers[call.operands[1]])
            for call in program.calls
            if call.operation is power and call.operands[1] in self._constants
        }
        self._tape = writer.finish(row_of(program.calls[-1].target if program.calls else program.result))

    def suits(self, registers: list[Any]) -> bool:
        """Whether the exponents are the same, since they decide which tests a power needs."""
        return all(registers[register] == value for register, value in self._exponents.items())

    def filled(self, registers: list[Any]) -> Tape:
        values = self._tape.values.copy()
        for register, row in self._constants.items():
            values[row] = registers[register]
        return replace(self._tape, values=values)


def _written(writer: _Writer, operation: Operation, operands: list[int]) -> int:
    if operation in RULES:
        return RULES[operation](writer, *operands)
    assert isinstance(operation, partial)  # a chain of comparisons, such as a < x < b
    holds = (RULES[test](writer, *operands[i : i + 2]) for i, test in enumerate(operation.args[0]))
    return reduce(partial(writer.add, Op.MULTIPLY), holds)


def tape_for(program: Program, registers: list[Any]) -> Tape:
    """The program's tape, with these registers as `Program.load` gives them. A sweep reuses its template."""
    if program.template is None or not program.template.suits(registers):
        program.template = TapeTemplate(program, registers)
    return program.template.filled(registers)
