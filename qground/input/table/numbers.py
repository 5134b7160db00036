"""Convert cells to floats, allowing for decimal commas, separators of thousands and Fortran's exponents."""

import math
import re
from collections.abc import Sequence
from itertools import compress, islice

import numpy as np

from qground.input.table.cells import ERROR_VALUE, SCANNED_CHARACTERS, Sheet, excerpt
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError

SAMPLED_CELLS = 1000  # these decide a column's decimal mark; all cells are then checked against it

_THOUSANDS = {".": ",", ",": "."}  # the separator of thousands that goes with each decimal mark
# Fortran leaves out the letter where the exponent has three digits: 1.0-100.
_EXPONENT = r"(?:(?:[eEdDqQ]|\*\^)[-+]?\d++|[-+][1-3]\d\d)?"
_BARE_EXPONENT = re.compile(r"(\.\d*+)([-+])")
# A number has one kind of separator of thousands, so the comma of 9 000,125 is its decimal mark.
_NUMBER_WITH = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d++|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*+)(?:[{mark}]\d*+)?"
        rf"|[{mark}]\d++){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in _THOUSANDS.items()
}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be 1.234 or 1234
_MISSING = re.compile(
    rf"[-+]?(?:nan\S*|inf(?:inity)?|\u221e|n/?a|null|none|[-*?.]+|\d[.,]#\w+)|{ERROR_VALUE}", re.I
)


def guess_value(cell: str) -> float:
    """Return a cell's value with either decimal mark, or NaN. It serves only to classify lines."""
    for mark, number in _NUMBER_WITH.items():
        if number.fullmatch(cell):
            return _float(_python_spelling(cell, mark))
    return math.nan


def is_integer(cell: str) -> bool:
    return re.fullmatch(r"[-+]?[0-9]{1,15}", cell) is not None


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def meant_as_number(cell: str) -> bool:
    """Whether a cell is a number, a mistyped number, or a mark such as NaN for a missing one."""
    start = cell[:SCANNED_CHARACTERS]
    mostly_digits = 2 * sum(character in "0123456789.,+-" for character in start) > len(start)
    return mostly_digits or math.isfinite(guess_value(cell)) or bool(_MISSING.fullmatch(cell))


def read_numbers(sheet: Sheet, rows: list[int], columns: Sequence[int]) -> tuple[list[int], Array, Array]:
    """Return the rows that hold a point, and their x and V as finite floats."""
    x, values = sheet.two_columns(rows, columns)
    # Both cells are empty where a longer curve continues in other columns.
    if "" in x and any(used := [bool(a or b) for a, b in zip(x, values, strict=True)]):
        rows, x, values = list(compress(rows, used)), list(compress(x, used)), list(compress(values, used))
    x_mark, value_mark = _decimal_mark(x), _decimal_mark(values)
    return (
        rows,
        _floats(sheet, rows, x, x_mark or value_mark or _assumed_mark(sheet, rows, x)),
        _floats(sheet, rows, values, value_mark or x_mark or _assumed_mark(sheet, rows, values)),
    )


def _decimal_mark(column: list[str]) -> str | None:
    """Return the mark that most cells need, if any does: 0,5 and 1.234,5 need a comma, but 1,234 doesn't."""
    decisive = (cell for cell in column if ("." in cell or "," in cell) and not _AMBIGUOUS.fullmatch(cell))
    sample = list(islice(decisive, SAMPLED_CELLS))
    votes = {mark: sum(map(bool, map(number.fullmatch, sample))) for mark, number in _NUMBER_WITH.items()}
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _assumed_mark(sheet: Sheet, rows: list[int], column: list[str]) -> str:
    """Return a point, or a comma if every cell has one and the file is separated by semicolons."""
    with_comma = [i for i, cell in enumerate(column) if "," in cell and _AMBIGUOUS.fullmatch(cell)]
    if not with_comma:
        return "."
    cell, line = column[with_comma[0]], sheet.quote(rows[with_comma[0]])
    decimal, whole = cell.replace(",", "."), cell.replace(",", "")
    if sheet.separator != ";" or len(with_comma) < len(column):
        raise InputError(
            f"{line}: {cell} may be {decimal} or {whole}, and no other row tells which. "
            "Save the table with decimal points, and without separators of thousands."
        )
    sheet.notes.append(f"{line}: {cell} is read as {decimal}, not {whole}, and so is the rest of its column.")
    return ","


def _floats(sheet: Sheet, rows: list[int], column: list[str], mark: str) -> Array:
    """Convert a column with this decimal mark, and refuse any cell that is not a finite number."""
    text, group = "\n".join(column), _THOUSANDS[mark]
    if not text.isascii() or any(sign in text for sign in (group, " ", "'", "_")):  # else float() is enough
        text = "\n".join(cell if _NUMBER_WITH[mark].fullmatch(cell) else "nan" for cell in column)
        ambiguous = next((i for i, c in enumerate(column) if group in c and _AMBIGUOUS.fullmatch(c)), None)
        if ambiguous is not None:
            cell, line = column[ambiguous], sheet.quote(rows[ambiguous])
            decimal, whole = cell.replace(",", "."), cell.replace(group, "")
            reason = f"as other numbers have '{mark}' for their decimal mark"
            if mark in text or all(group in other for other in column):
                raise InputError(
                    f"{line}: {cell} may be {decimal} or {whole}, {reason}. "
                    "Use one decimal mark throughout, and no separators of thousands."
                )
            sheet.notes.append(f"{line}: {cell} is read as {whole}, {reason}.")
    values = np.fromiter(map(_float, _python_spelling(text, mark).split("\n")), float, len(column))
    if not np.isfinite(values).all():
        bad = int(np.argmin(np.isfinite(values)))
        cause = f"{excerpt(column[bad])} is not a finite number" if column[bad] else "a cell is empty"
        raise InputError(
            f"{sheet.quote(rows[bad])}: {cause}. Fix it, put # before the line, "
            "or choose other rows with [potential] lines."
        )
    return values


def _python_spelling(text: str, mark: str) -> str:
    for group in (_THOUSANDS[mark], " ", "'"):
        text = text.replace(group, "")
    return text.replace(",", ".").replace("*^", "e").translate(str.maketrans("dDqQ", "eeee"))


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if _NUMBER_WITH["."].fullmatch(cell) and _BARE_EXPONENT.search(cell):
            return float(_BARE_EXPONENT.sub(r"\1e\2", cell))
        return math.nan
