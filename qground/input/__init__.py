"""The input's schema, formulas and tables: text in, Job out."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from qground.input.build import build_job
from qground.input.document import read_document
from qground.input.job import Job
from qground.input.overrides import apply_overrides, parse_setting
from qground.optimize.errors import InputError, located

__all__ = ["Job", "apply_overrides", "build_job", "parse_setting", "read_document", "read_job", "read_source"]


def read_source(source: str | os.PathLike[str] | Mapping[str, Any]) -> tuple[Mapping[str, Any], str]:
    """Return the tables of an input, not yet validated, and its path, which is empty for a mapping."""
    if isinstance(source, Mapping):
        return source, ""
    if isinstance(source, str | os.PathLike):
        return read_document(os.fsdecode(source)), os.fsdecode(source)
    raise InputError(
        f"The input is a {type(source).__name__}. Give a file's path, "
        'or a mapping such as {"system": {"domain": [-8, 8]}, "potential": function}.'
    )


def read_job(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    methods: Iterable[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> Job:
    """Validate an input file, or a mapping of the same shape.

    `methods` are labels or bare kinds, and `overrides` maps dotted keys to values.
    """
    document, path = read_source(source)
    if overrides:
        with located(path):
            document = apply_overrides(document, overrides)
    return build_job(document if seed is None else {**document, "seed": seed}, methods=methods, source=path)
