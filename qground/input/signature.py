"""Give a Python callable the [parameters] that its signature names. Its first argument is always x."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from inspect import Parameter
from types import FunctionType
from typing import Any

import numpy as np

from qground.input.syntax import identifier
from qground.optimize.errors import InputError, suggestion

# Their optional arguments, such as a ufunc's `order` and a spline's `nu`, are no physical parameters.
LIBRARIES = ("numpy", "scipy")
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


@dataclass(frozen=True)
class BoundFunction:
    """A callable whose arguments after x are fixed."""

    function: Callable[..., Any]
    positional: tuple[Any, ...]
    keywords: Mapping[str, float]

    def __call__(self, x: Any) -> Any:
        return self.function(x, *self.positional, **self.keywords)


def bind_parameters(
    function: Callable[..., Any], place: str, parameters: Mapping[str, float]
) -> Callable[[Any], Any]:
    """Return the callable as a function of x alone. An error names `place`, the key that holds it."""
    arguments, certain = _arguments_after_x(function)
    if not arguments:
        return function
    values = {identifier(name): value for name, value in parameters.items()}
    positional, keywords = [], {}
    for argument in arguments:
        name = argument.name
        if name not in values and argument.default is Parameter.empty:
            if not certain:  # a decorator may supply it
                continue
            fix = suggestion(name, values, otherwise=f"Add {name} to [parameters], or give it a default.")
            raise InputError(f"{place}: the Python function needs {name}, which has no value. {fix}")
        if argument.kind is Parameter.POSITIONAL_ONLY:
            positional.append(values.get(name, argument.default))
        elif name in values:
            keywords[name] = values[name]
    return BoundFunction(function, tuple(positional), keywords) if positional or keywords else function


def receives(function: Callable[..., Any], parameter: str) -> bool:
    return any(argument.name == identifier(parameter) for argument in _arguments_after_x(function)[0])


def _arguments_after_x(function: Callable[..., Any]) -> tuple[list[Parameter], bool]:
    """The named arguments, and whether they are the callable's own, and not those of one that it wraps."""
    if type(function) is FunctionType and _takes_only_x(function):  # a signature is slow to read
        return [], True
    arguments = _signature(function, follow_wrapped=False)
    kinds, own = {it.kind for it in arguments}, True
    if not kinds or kinds.intersection(VARIADIC):  # it may pass them on to a function that it wraps
        wrapped = _signature(function.pyfunc if isinstance(function, np.vectorize) else function)
        own = [it.name for it in wrapped] == [it.name for it in arguments]
        if not own and kinds and Parameter.VAR_KEYWORD not in kinds:
            wrapped = [it.replace(kind=Parameter.POSITIONAL_ONLY) for it in wrapped if it.kind in POSITIONAL]
        arguments = wrapped
    after_x = arguments[1:] if arguments and arguments[0].kind in POSITIONAL else arguments
    named = [it for it in after_x if it.kind not in VARIADIC]
    if _is_from_library(function):
        named = [it for it in named if it.default is Parameter.empty]
    return named, own


def _takes_only_x(function: FunctionType) -> bool:
    code = function.__code__
    return code.co_argcount == 1 and not code.co_kwonlyargcount and not vars(function)


def _signature(function: Callable[..., Any], follow_wrapped: bool = True) -> list[Parameter]:
    try:
        return list(inspect.signature(function, follow_wrapped=follow_wrapped).parameters.values())
    except (TypeError, ValueError):  # many compiled functions have none
        return []


def _is_from_library(function: Any) -> bool:
    while isinstance(function, partial | np.vectorize):
        function = function.func if isinstance(function, partial) else function.pyfunc
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    return isinstance(function, np.ufunc) or inspect.isbuiltin(function) or package in LIBRARIES
