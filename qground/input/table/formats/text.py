"""What the reader of a format returns, and how it loads an optional library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

from qground.optimize.errors import InputError

SEPARATOR = ";"  # between the cells of an array or a sheet


@dataclass(frozen=True)
class TableText:
    """A file's lines, with whatever its format says about them."""

    lines: list[str]
    separator: str | None = None
    chosen: tuple[int, int] | None = None  # the default of [potential] lines
    columns: tuple[int, int] | None = None  # the default of [potential] columns
    # For "length" and "energy": the units that the format allows. A coordinate may be a length or an angle.
    units: Mapping[str, Sequence[str]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    remark: str = ""  # added to an error, such as to say what a line is in this format


def optional_library(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a library that is installed with the `extra` of qground."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"reading {purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'Install it with pip install "qground[{extra}]".'
        ) from None
