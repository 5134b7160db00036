"""Turn a formula's postfix steps into a short list of NumPy calls, and run it.

The techniques are a compiler's: three-address code, common subexpressions by value numbering, and
register allocation. A register holds an array, which is overwritten once nothing needs its value.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qground.input.vocabulary import MAX_MULTIPLIED_POWER, Operation, power

# A node of the tree: a number, the name of a variable, or an operation and its number of operands.
Step = np.float64 | str | tuple[Operation, int]


class Instruction(NamedTuple):
    """registers[target] = operation(*registers[operands])."""

    operation: Operation
    operands: tuple[int, ...]
    target: int
    in_place: bool  # whether the operation can write into an array that it is given


class Program:
    """The instructions of a formula. `arrays` names the variables whose values come with each call."""

    def __init__(self, steps: Iterable[Step], arrays: Collection[str]) -> None:
        self._nodes: dict[Any, int] = {}  # each distinct subexpression, and its register
        self._numbers: list[Any] = []  # the registers' contents at the start
        stack: list[int] = []
        for step in steps:
            if isinstance(step, tuple):
                operation, count = step
                stack[-count:] = [self._operation(operation, *stack[-count:])]
            elif isinstance(step, str):
                stack.append(self._node(step))
            else:  # as bytes, 0 and -0 differ; NumPy takes an array more quickly than a scalar
                stack.append(self._node(step.tobytes(), np.array(step)))
        self.variables = {name: index for name, index in self._nodes.items() if isinstance(name, str)}
        self.constant_part: list[Instruction] = []  # it depends on numbers and parameters alone
        varying = {index for name, index in self.variables.items() if name in arrays}
        calls = []
        for node, index in self._nodes.items():
            if isinstance(node, tuple):
                call = Instruction(node[0], node[1:], index, isinstance(node[0], np.ufunc))
                if varying.isdisjoint(call.operands):
                    self.constant_part.append(call)
                else:
                    varying.add(index)
                    calls.append(call)
        self.calls, self.instructions = calls, _sharing_registers(calls)  # the first overwrite no register
        self.template: Any = None  # intervals.py keeps its own form of the calls here
        self.result = self.instructions[-1].target if calls else stack[0]

    def _node(self, key: Any, number: Any = None) -> int:
        if key not in self._nodes:
            self._nodes[key] = len(self._numbers)
            self._numbers.append(number)
        return self._nodes[key]

    def _operation(self, operation: Operation, *operands: int) -> int:
        exponent = self._numbers[operands[1]] if operation is power else None
        if exponent is not None and abs(exponent) in range(1, MAX_MULTIPLIED_POWER + 1):
            base = operands[0] if exponent > 0 else self._node((np.reciprocal, operands[0]))
            return self._product(base, abs(int(exponent)))
        return self._node((operation, *operands))

    def _product(self, base: int, exponent: int) -> int:
        """Write out a power by repeated squaring, so that x^6 and x^12 share their factors."""
        if exponent == 1:
            return base
        if exponent % 2:
            return self._node((np.multiply, self._product(base, exponent - 1), base))
        return self._node((np.square, self._product(base, exponent // 2)))

    def load(self, parameters: Mapping[str, float]) -> list[Any]:
        """Return the registers, with the numbers, the parameters and all that follows from them."""
        registers = self._numbers.copy()
        for name, index in self.variables.items():
            if name in parameters:
                registers[index] = np.array(parameters[name], float)
        if self.constant_part:
            run(self.constant_part, registers, same_shapes=False)
        return registers


def _sharing_registers(calls: list[Instruction]) -> list[Instruction]:
    """Give each result the register of one that is no longer needed, if there is any."""
    last_use = {operand: call.target for call in calls for operand in call.operands}
    homes: dict[int, int] = {}
    unused: list[int] = []
    shared = []
    for call in calls:
        operands = tuple(homes.get(operand, operand) for operand in call.operands)
        unused += {homes[each] for each in call.operands if each in homes and last_use[each] == call.target}
        homes[call.target] = unused.pop() if unused else call.target
        shared.append(call._replace(operands=operands, target=homes[call.target]))
    return shared


@np.errstate(all="ignore")
def run(instructions: list[Instruction], registers: list[Any], same_shapes: bool) -> None:
    """Carry out the instructions. Arrays are overwritten only if all have the same shape."""
    for operation, operands, target, in_place in instructions:
        if not (in_place and same_shapes):
            registers[target] = operation(*[registers[index] for index in operands])
        elif len(operands) == 1:
            registers[target] = operation(registers[operands[0]], registers[target])
        else:
            registers[target] = operation(registers[operands[0]], registers[operands[1]], registers[target])
