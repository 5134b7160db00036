"""Two columns of numbers from a text file, however it was saved.

source (lines) -> sheet (cells) -> blocks (the rows) -> columns (x and V) -> numerals (floats).
A line that might be a row is read, refused or named in the notes, never dropped in silence.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qground.input.table.blocks import choice, find_rows
from qground.input.table.columns import choose_columns
from qground.input.table.curves import broken_pieces, separate_curves
from qground.input.table.folding import unfolded
from qground.input.table.header import header_lines
from qground.input.table.margins import check_neighbours, check_outer_rows, note_skipped, opens_with_header
from qground.input.table.numerals import read_numbers
from qground.input.table.sheet import Sheet
from qground.input.table.source import MAX_ROWS, TOO_MANY_ROWS, read_lines
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, located

__all__ = ["Table", "read_table"]


@dataclass(frozen=True, eq=False)
class Table:
    """Two columns of finite numbers, in the file's own order and units. Nothing is sorted or merged."""

    x: Array
    values: Array
    line_numbers: NDArray[np.int64]
    column_names: tuple[str, str]
    # The titles, comments and names above the rows.
    header: str
    # For the user: what was skipped or assumed that could have been meant otherwise.
    notes: list[str]


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    lines: Sequence[int] | None = None,
) -> Table:
    """`columns` are two names or numbers, and `lines` the first and the last to read. Both count from 1."""
    with located(os.fspath(path)):
        notes: list[str] = []
        sheet = Sheet.of(*read_lines(os.fspath(path), lines))
        if columns is None:
            sheet = unfolded(sheet, notes)
        rows = find_rows(sheet, notes)
        insisted = lines is not None and lines[0] == sheet.line_numbers[rows[0]]
        numeric_header = rows.pop(0) if opens_with_header(sheet, rows, insisted, notes) else None
        if len(rows) > MAX_ROWS:
            raise InputError(TOO_MANY_ROWS)

        chosen, names = choose_columns(sheet, rows, columns, notes)
        check_neighbours(sheet, rows, chosen, numeric_header)
        note_skipped(sheet, rows, numeric_header, notes)
        rows, pair = _occupied(sheet, rows, chosen)
        x, values = read_numbers(sheet, rows, pair, notes)

        if lines is None:
            check_outer_rows(sheet, rows, chosen)
        if curves := [rows[sweep] for sweep in separate_curves(x, values)]:
            raise InputError(
                f"{sheet.quote(curves[1][0])} begins another curve: x starts over, with different values. "
                f"{choice(sheet, curves)}"
            )
        line_numbers = np.asarray(sheet.line_numbers, np.int64)[rows]
        if pieces := [rows[piece] for piece in broken_pieces(x, values, line_numbers)]:
            notes.append(
                f"the rows jump at {sheet.quote(pieces[1][0])}, after a blank line or a comment, but are "
                f"read as one curve. Are they several? {choice(sheet, pieces)}"
            )
        return Table(x, values, line_numbers, names, "\n".join(header_lines(sheet, rows[0])), notes)


def _occupied(
    sheet: Sheet, rows: list[int], columns: list[int]
) -> tuple[list[int], tuple[list[str], list[str]]]:
    """The rows and their cells, but for rows where both are empty: a longer curve may stand alongside."""
    x, values = sheet.pair(rows, columns)
    if "" not in x or not (kept := [i for i in range(len(rows)) if x[i] or values[i]]):
        return rows, (x, values)
    return [rows[i] for i in kept], ([x[i] for i in kept], [values[i] for i in kept])
