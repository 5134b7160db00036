"""Looking into a user's method: its name, what identifies its code, and where it went wrong."""

import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

PACKAGE = Path(__file__).parents[1]
PLAIN = (bool, int, float, complex, str)


def unwrapped(function: Callable[..., Any]) -> Any:
    while isinstance(function, partial):
        function = function.func
    return function


def revision(method: Any) -> str:
    """Its source, with the numbers, text and functions of its own module that it refers to."""
    return "\n".join(_parts(method, getattr(unwrapped(method), "__module__", None), set()))


def _parts(value: Any, module: str | None, seen: set[int]) -> Iterator[str]:
    if isinstance(value, PLAIN):
        yield repr(value)
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    held: list[Any] = []
    if isinstance(value, tuple):
        held = list(value)
    elif isinstance(value, partial):
        held = [value.func, *value.args, *value.keywords.values()]
    elif callable(value) and getattr(value, "__module__", None) == module:
        with suppress(OSError, TypeError):
            yield inspect.getsource(value)
        if isinstance(value, FunctionType):
            held = [value.__globals__.get(name) for name in _names(value.__code__)]
            with suppress(ValueError):  # a variable that has no value yet
                held += [cell.cell_contents for cell in value.__closure__ or ()]
        else:
            held = [
                type(value),
                *(
                    it
                    for name, it in getattr(value, "__dict__", {}).items()
                    if name[:2] != "__" or name == "__call__"
                ),
            ]
    for each in held:
        yield from _parts(each, module, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def described(error: BaseException) -> str:
    """The error, and the last line of the method's own code that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(PACKAGE)]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    place = (
        f" in {Path(own[-1].filename).name}, line {own[-1].lineno}"
        if own and Path(own[-1].filename).suffix
        else ""
    )
    text = " ".join(str(error).split()).removesuffix(".")
    return f"it raised {type(error).__name__}{place}{f': {text}' if text else ''}."
