"""Options are declared once, as pydantic fields, which serve validation, help and the manual."""

import re
import reprlib
from collections.abc import Mapping
from functools import cache
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from qground.optimize.errors import InputError, suggestion

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 70  # characters, so that a value leaves room on its line for the message
_BRIEF.maxlevel = 3  # levels of nested lists, which are enough to recognise the value


def shown(value: Any) -> str:
    """Format a user's value for a message, on one short line."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    try:
        return " ".join(_BRIEF.repr(value).splitlines())
    except ValueError:  # an integer with too many digits to print
        return "..."


class Options(BaseModel):
    """The base class of every table of settings. Instances cannot be changed.

    Parameters
    ----------
    **settings
        Values for the subclass's fields, each of which should have a default and a description.
        Unknown keys, NaN and infinities are refused.

    Examples
    --------
    >>> from pydantic import Field
    >>> class CloudOptions(Options):
    ...     shrink: float = Field(0.9, gt=0, lt=1, description="The factor on its size at each step.")
    >>> CloudOptions.parse({"shrink": 0.5}, "[methods.cloud]")
    CloudOptions(shrink=0.5)
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, given: Mapping[str, Any], place: str) -> Self:
        """Validate `given`, or raise an InputError that begins with `place`, such as "[methods.ga]"."""
        fields = cls.__pydantic_fields__
        for key in given:
            if key not in fields:
                raise InputError(
                    f"{place} {key}: unknown key. {suggestion(str(key), cls.model_fields)}".lstrip()
                )
        try:
            options = cls.model_validate(dict(given)) if given else _defaults(cls)
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["loc"]:
                key = str(fault["loc"][0])
                place += f" {key} = {shown(given[key])}" if key in given else f" {key}"
            raise InputError(f"{place}: {_cause(fault)}".lstrip()) from None
        for key, value in given.items():
            # pydantic would read true as 1.
            if _holds_boolean(value) and not _holds_boolean(getattr(options, key)):
                raise InputError(f"{place} {key} = {shown(value)}: it should be a number.".lstrip())
        return options


@cache
def _defaults(kind: type[Options]) -> Any:
    return kind.model_validate({})


def _cause(fault: Mapping[str, Any]) -> str:
    """Reword one of pydantic's errors as a plain sentence."""
    cause: str = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    cause = cause.replace("a valid integer", "a whole number").replace("a valid string", "text in quotes")
    cause = re.sub(r", (unable to parse|got a number) .*", "", cause)
    cause = cause if cause.endswith((".", "?")) else f"{cause}."
    if fault["type"] == "literal_error":
        choices = re.findall(r"'([^']+)'", fault["ctx"]["expected"])
        return f"{cause} {suggestion(str(fault['input']), choices, otherwise='')}".rstrip()
    return cause


def _holds_boolean(value: Any) -> bool:
    if isinstance(value, (list, tuple, dict)):
        return any(map(_holds_boolean, value.values() if isinstance(value, dict) else value))
    return type(value).__name__ == "bool"  # NumPy's too
