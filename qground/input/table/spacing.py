"""Rows whose numbers are not yet parted as cells: in brackets, or run together."""

import re
from collections.abc import Iterable

# {1.0, 2.0}, as Mathematica writes a list; [1. 2.] from NumPy; (1.0, 2.0) from Python.
_BRACKETED = re.compile(r"[\s\[{(]*[\[{(]\s*+([-+.\d][-+.\deE*^,\s]*+)[\]})][\]}),;\s]*")
# Fortran's fixed widths leave no space before a minus sign: 4.2500-10.9687. A range has fewer digits.
_JOINT = re.compile(r"(\.\d{3,}+(?:[eEdD][-+]\d++)?)(?=-\d*+\.\d{3})")
_JOINT_SHAPE = re.compile(r"\.0(?:[eEdD][-+]0)?-0?\.0")


def needs_spacing(shapes: Iterable[str]) -> bool:
    return any(_JOINT_SHAPE.search(shape) or _inside_brackets(shape) for shape in shapes)


def spaced(line: str) -> str:
    return _JOINT.sub(r"\1 ", _inside_brackets(line) or line)


def _inside_brackets(line: str) -> str | None:
    match = _BRACKETED.fullmatch(line) if len(line) < 1000 else None
    return match[1] if match else None
