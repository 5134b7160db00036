"""Formulas, checked against a whitelist and computed in floats. No text is ever executed."""

import ast
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from qground.input.limits import MAX_FORMULA_DEPTH
from qground.input.syntax import TOO_DEEP, identifier, parse
from qground.input.vocabulary import CONSTANTS, FUNCTIONS, MODULES, OPERATORS, Operation, whole_power
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, suggestion

# A step of a postfix program: a number or a name to push, or an operation and its count of operands.
Step = np.float64 | str | tuple[Operation, int]


@dataclass(frozen=True, eq=False)
class Formula:
    """A function of x. `free` names further variables, whose values come with each call."""

    text: str
    parameters: Mapping[str, float]
    free: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.steps()

    def steps(self) -> tuple[Step, ...]:
        return _compile(self.text, ("x", *self.parameters, *self.free))

    def uses(self, name: str) -> bool:
        return any(isinstance(step, str) and step == name for step in self.steps())

    def __call__(self, x: Array, free: Mapping[str, Array] | None = None) -> Array:
        """A new float array, with the shape of x broadcast against the free variables."""
        arrays = {name: np.asarray(value, float) for name, value in {**(free or {}), "x": x}.items()}
        values = _run(self.steps(), {**self.parameters, **arrays})
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values())) if free else np.shape(x)
        if np.shape(values) != shape or len(self.steps()) == 1 or not shape:
            return np.broadcast_to(values, shape).copy()
        return values

    def constant(self) -> float | None:
        """The formula's value, unless it depends on x."""
        return None if self.uses("x") else float(_run(self.steps(), self.parameters))


def _run(steps: Iterable[Step], variables: Mapping[str, Any]) -> Any:
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, tuple):
                operation, count = step
                stack[-count:] = [operation(*stack[-count:])]
            elif isinstance(step, str):
                value = variables[step]
                stack.append(np.float64(value) if isinstance(value, float | int) else value)
            else:
                stack.append(step)
    return stack[0]


@lru_cache(maxsize=256)
def _compile(text: str, variables: tuple[str, ...]) -> tuple[Step, ...]:
    compiler = _Compiler(variables)
    compiler.add(parse(text), depth=0)
    return tuple(compiler.steps)


class _Compiler:
    """Turns a tree into steps. A kind of node that has no method here is refused."""

    def __init__(self, variables: tuple[str, ...]) -> None:
        self.variables = {identifier(name): name for name in variables}
        self.steps: list[Step] = []

    def add(self, node: ast.AST, depth: int) -> None:
        if depth > MAX_FORMULA_DEPTH:
            raise InputError(TOO_DEEP)
        handler: Callable[[Any, int], None] = getattr(self, f"_{type(node).__name__.lower()}", self._refuse)
        handler(node, depth + 1)

    def _apply(self, operation: Operation, count: int) -> None:
        """Add an operation, or do it now if all its operands are numbers."""
        operands = self.steps[-count:]
        self.steps.append((operation, count))
        numbers = [step for step in operands if isinstance(step, float)]
        if len(numbers) == count:
            value = np.float64(_run(self.steps[-count - 1 :], {}))
            if math.isnan(value) or (math.isinf(value) and all(map(math.isfinite, numbers))):
                cause = "is not a real number" if math.isnan(value) else "overflows or divides by zero"
                raise InputError(f"a constant part of it {cause}. Fix its numbers; a hard wall is 'inf'.")
            self.steps[-count - 1 :] = [value]

    def _operator(self, node: ast.AST) -> Operation:
        if type(node) not in OPERATORS:
            raise InputError("it has an operator that is not allowed. Use + - * / ^ % and comparisons.")
        return OPERATORS[type(node)]

    def _refuse(self, node: ast.AST, depth: int) -> None:
        if isinstance(node, ast.Tuple):
            raise InputError("it has a stray comma, or empty brackets. Write decimals with a point: 0.5.")
        raise InputError(
            "Python code is not allowed in a formula. "
            "Use numbers, x, [parameters], operators, round brackets and functions such as exp."
        )

    def _constant(self, node: ast.Constant, depth: int) -> None:
        if isinstance(node.value, complex):
            raise InputError("it has an imaginary number. A formula must be real.")
        if isinstance(node.value, bool) or not isinstance(node.value, int | float):
            return self._refuse(node, depth)
        if node.value > np.finfo(float).max.item():
            raise InputError("a number in it overflows. Keep numbers below 1e308; a hard wall is 'inf'.")
        self.steps.append(np.float64(node.value))

    def _name(self, node: ast.Name, depth: int) -> None:
        name = node.id
        if name in self.variables:
            self.steps.append(self.variables[name])
        elif name in CONSTANTS:
            self.steps.append(np.float64(CONSTANTS[name]))
        elif name in FUNCTIONS:
            raise InputError(f"'{name}' is a function. Give it an argument, as in {name}(x).")
        else:
            name = "lambda" if name == identifier("lambda") else name[:40]
            hint = suggestion(name, [*self.variables.values(), "pi"])
            hint = hint if hint.startswith("Did") else "The coordinate is x."
            raise InputError(f"unknown name '{name}'. {hint} Other names need a value under [parameters].")

    def _attribute(self, node: ast.Attribute, depth: int) -> None:
        name = self._unprefixed(node, depth)
        if name not in CONSTANTS:
            raise InputError(
                f"'{name[:40]}' is not a constant. Choose from pi, e and inf, or call a function."
            )
        self.steps.append(np.float64(CONSTANTS[name]))

    def _unprefixed(self, node: ast.Name | ast.Attribute, depth: int) -> str:
        if isinstance(node, ast.Name):
            return node.id
        if not (isinstance(node.value, ast.Name) and node.value.id in MODULES):
            self._refuse(node, depth)
        return node.attr

    def _call(self, node: ast.Call, depth: int) -> None:
        if not isinstance(node.func, ast.Name | ast.Attribute):
            self.add(node.func, depth)
            raise InputError("a bracket follows a value directly. Write * for each product, as in 2*(x + 1).")
        name = self._unprefixed(node.func, depth)
        if name not in FUNCTIONS:
            if name in self.variables or name in CONSTANTS:
                raise InputError(f"'{name}' is not a function. Write {name}*(...) for a product.")
            hint = suggestion(name, FUNCTIONS)
            hint = hint if hint.startswith("Did") else "Only mathematical ones, such as exp, are allowed."
            raise InputError(f"unknown function '{name[:40]}'. {hint}")
        apply, fewest, most = FUNCTIONS[name]
        if node.keywords or not fewest <= len(node.args) <= most:
            wanted = f"{fewest}" if most == fewest else f"{fewest} or {'more' if math.isinf(most) else most}"
            raise InputError(f"{name} takes {wanted} unnamed argument{'s' * (most > 1)}. Check its commas.")
        for argument in node.args:
            self.add(argument, depth)
        self._apply(apply, len(node.args))

    def _unaryop(self, node: ast.UnaryOp, depth: int) -> None:
        self.add(node.operand, depth)
        self._apply(self._operator(node.op), 1)

    def _binop(self, node: ast.BinOp, depth: int) -> None:
        # a + b + c + ... leans left in the tree, but is not deep: walk down that side in a loop.
        chain = [node]
        while isinstance(chain[-1].left, ast.BinOp):
            chain.append(chain[-1].left)
        self.add(chain[-1].left, depth)
        for link in reversed(chain):
            self.add(link.right, depth)
            last = self.steps[-1]
            if isinstance(link.op, ast.Pow) and isinstance(last, float) and last in range(2, 17):
                self.steps.pop()
                self._apply(partial(whole_power, exponent=int(last)), 1)
            else:
                self._apply(self._operator(link.op), 2)

    def _boolop(self, node: ast.BoolOp, depth: int) -> None:
        self.add(node.values[0], depth)
        for value in node.values[1:]:
            self.add(value, depth)
            self._apply(self._operator(node.op), 2)

    def _compare(self, node: ast.Compare, depth: int) -> None:
        """a < b < c is (a < b) and (b < c), with b computed once."""
        tests = [self._operator(test) for test in node.ops]
        for operand in (node.left, *node.comparators):
            self.add(operand, depth)
        self._apply(
            lambda *values: math.prod(test(*values[i : i + 2]) for i, test in enumerate(tests)),
            len(tests) + 1,
        )

    def _ifexp(self, node: ast.IfExp, depth: int) -> None:
        for operand in (node.test, node.body, node.orelse):
            self.add(operand, depth)
        self._apply(np.where, 3)
