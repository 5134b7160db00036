"""Options are declared once, as pydantic fields, for validation, help and the manual alike."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from qground.errors import InputError, suggestion


class Options(BaseModel):
    """A table of named settings. Give each field a default and a description."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, given: Mapping[str, Any], place: str) -> Self:
        """Validate `given`, or raise an InputError that begins with `place`, such as "[methods.ga]"."""
        for key in given:
            if key not in cls.model_fields:
                raise InputError(f"{place} {key}: unknown key. {suggestion(str(key), cls.model_fields)}")
        try:
            return cls.model_validate(dict(given))
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
            if not fault["loc"]:
                raise InputError(f"{place}: {cause}.") from None
            key = str(fault["loc"][0])
            raise InputError(f"{place} {key} = {given.get(key)!r}: {cause}.") from None
