"""From cells to floats: decimal commas, digits in groups, and Fortran's exponents."""

import math
import re
from collections.abc import Sequence

import numpy as np

from qground.input.table.cells import FAILED
from qground.input.table.sheet import Sheet, excerpt
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError

# Fortran leaves out the letter where the exponent has three digits: 1.0-100.
_EXPONENT = r"(?:(?:[eEdDqQ]|\*\^)[-+]?\d++|[-+][1-3]\d\d)?"
_GRAMMARS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d++|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})++)(?:[{mark}]\d*+)?|[{mark}]\d++){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BARE_EXPONENT = re.compile(r"(\.\d*+)([-+])")
_MISSING = re.compile(
    rf"[-+]?(?:nan\S*|inf(?:inity)?|\u221e|n/?a|null|none|[-*?.]+|\d[.,]#\w+)|{FAILED}", re.I
)


def rough(cell: str) -> float:
    """A cell's value with either decimal mark, or NaN. For judging a line, not for the result."""
    for mark, grammar in _GRAMMARS.items():
        if grammar.fullmatch(cell):
            return _float(_respelt(cell, mark))
    return math.nan


def is_whole(cell: str) -> bool:
    """Whether it is written as an integer."""
    return re.fullmatch(r"[-+]?[0-9]{1,15}", cell) is not None


def meant_as_number(cell: str) -> bool:
    """A number, a mistyped one, or the mark of a missing one."""
    numeric = sum(character in "0123456789.,+-" for character in cell[:100])
    return 2 * numeric > len(cell[:100]) or math.isfinite(rough(cell)) or bool(_MISSING.fullmatch(cell))


def read_numbers(
    sheet: Sheet, rows: Sequence[int], pair: tuple[list[str], list[str]], notes: list[str]
) -> tuple[Array, Array]:
    """Both columns as finite floats. A column that doesn't show its decimal mark follows the other."""
    marks = [_decimal_mark(column) for column in pair]
    found = []
    for column, mark in zip(pair, (marks[0] or marks[1], marks[1] or marks[0]), strict=True):
        mark = mark or _assumed_mark(sheet, rows, column, notes)
        values = _floats(sheet, rows, column, mark, notes)
        if not np.isfinite(values).all():
            place = int(np.argmin(np.isfinite(values)))
            cause = f"{excerpt(column[place])} is not a finite number" if column[place] else "a cell is empty"
            raise InputError(
                f"{sheet.quote(rows[place])}: {cause}. Fix it, put # before the line, "
                "or choose other rows with [potential] lines."
            )
        found.append(values)
    return found[0], found[1]


def _decimal_mark(column: list[str]) -> str | None:
    """The mark that most cells need, if any does: 1,234 reads either way, but 0,5 and 1.234,5 don't."""
    text = "".join(column)
    telling = (c for c in column if ("." in c or "," in c) and not _EITHER_WAY.fullmatch(c))
    votes = {".": 0, ",": 0}
    for _, cell in zip(range(1000 if "." in text or "," in text else 0), telling, strict=False):
        for mark, grammar in _GRAMMARS.items():
            votes[mark] += bool(grammar.fullmatch(cell))
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _assumed_mark(sheet: Sheet, rows: Sequence[int], column: list[str], notes: list[str]) -> str:
    """Where no cell tells: a point is a decimal mark, and so is a comma throughout a file of semicolons."""
    with_comma = [place for place, cell in enumerate(column) if "," in cell and _EITHER_WAY.fullmatch(cell)]
    if not with_comma:
        return "."
    cell, line = column[with_comma[0]], sheet.quote(rows[with_comma[0]])
    decimal, whole = cell.replace(",", "."), cell.replace(",", "")
    if sheet.separator == ";" and len(with_comma) == len(column):
        notes.append(f"{line}: {cell} is read as {decimal}, not {whole}, and so is the rest of its column.")
        return ","
    raise InputError(
        f"{line}: {cell} may be {decimal} or {whole}, and no other row tells which. "
        "Save the table with decimal points, and without separators of thousands."
    )


def _floats(sheet: Sheet, rows: Sequence[int], column: list[str], mark: str, notes: list[str]) -> Array:
    """NaN for each cell that is not a number with this decimal mark."""
    text, group = "\n".join(column), "," if mark == "." else "."
    if not text.isascii() or any(sign in text for sign in (group, " ", "'", "_")):
        text = "\n".join(cell if _GRAMMARS[mark].fullmatch(cell) else "nan" for cell in column)
        unsure = next((i for i, c in enumerate(column) if group in c and _EITHER_WAY.fullmatch(c)), None)
        if unsure is not None:
            cell, line = column[unsure], sheet.quote(rows[unsure])
            decimal, whole = cell.replace(",", "."), cell.replace(group, "")
            if mark in text or all(group in other for other in column):
                raise InputError(
                    f"{line}: {cell} may be {decimal} or {whole}, as other numbers have '{mark}' for their "
                    "decimal mark. Use one decimal mark throughout, and no separators of thousands."
                )
            notes.append(f"{line}: {cell} is read as {whole}, as other numbers have '{mark}' for decimals.")
    return np.fromiter(map(_float, _respelt(text, mark).split("\n")), float, len(column))


def _respelt(text: str, mark: str) -> str:
    """As Python writes numbers."""
    for group in ("," if mark == "." else ".", " ", "'"):
        text = text.replace(group, "")
    return text.replace(",", ".").replace("*^", "e").translate(str.maketrans("dDqQ", "eeee"))


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if _GRAMMARS["."].fullmatch(cell) and _BARE_EXPONENT.search(cell):
            return float(_BARE_EXPONENT.sub(r"\1e\2", cell))
        return math.nan
