"""Read V(x) from two columns of a file, whichever program saved it.

    bytes -> lines     lines.py      decode the file and check its size
                       formats/      unpack it, write an array or a workbook as text, or find a log's scan
          -> cells     cells.py      find the separator, and mark each cell as a number, text or empty
                       wide.py       rewrite a table that has several points on a line
          -> blocks    blocks.py     find the run of lines that is the table
                       hints.py      if there are several, list the likeliest
                       edges.py      decide whether a line at its edge is a header, a row or a damaged row
          -> columns   header.py     find the text above the table
                       columns.py    find the names of the columns, and choose x and V
                       numbers.py    convert their cells to floats
          -> curve     curve.py      check that the points form one curve, sort them and close a period
                       units.py      decide the units, and compare them with those that the file names
                       potential.py  apply the keys of [potential], and return the Curve

A line that might be a row is read, refused or named in a note. It is never dropped silently.
The thresholds that recognise a layout are empirical: stricter ones would refuse more valid files,
and looser ones would misread more damaged files.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qground.input.table import edges
from qground.input.table.blocks import find_rows
from qground.input.table.cells import split_into_cells
from qground.input.table.columns import choose_columns
from qground.input.table.curve import check_single_curve
from qground.input.table.formats import read_text
from qground.input.table.formats.text import TableText
from qground.input.table.header import description
from qground.input.table.lines import check_row_count, choose_lines
from qground.input.table.numbers import read_numbers
from qground.input.table.wide import one_point_per_line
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
    header: str  # the titles, comments and names above the rows, as far as they describe these
    notes: list[str]  # for the user: what was skipped or assumed
    units: Mapping[str, Sequence[str]]  # those that the format allows for "length" and "energy", if it says


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    lines: Sequence[int] | None = None,
    sheet: str | int | None = None,
) -> Table:
    """Read two `columns` (names or numbers) between a first and a last of the `lines`. Both count from 1."""
    with located(os.fspath(path)):
        text = read_text(os.fspath(path), sheet, lines is not None)
        try:
            return _find_table(text, columns or text.columns, lines or text.chosen)
        except InputError as error:
            raise InputError(f"{error} {text.remark}".rstrip()) from None


def _find_table(text: TableText, columns: Sequence[str | int] | None, lines: Sequence[int] | None) -> Table:
    sheet = split_into_cells(*choose_lines(text.lines, lines), text.separator)
    if columns is None:
        sheet = one_point_per_line(sheet)

    rows = find_rows(sheet)
    requested = lines is not None and lines[0] == sheet.line_numbers[rows[0]]
    numeric_header = rows.pop(0) if edges.first_row_is_header(sheet, rows, requested) else None
    check_row_count(len(rows))

    chosen, names = choose_columns(sheet, rows, columns)
    edges.check_adjacent_lines(sheet, rows, chosen, numeric_header)
    rows, x, values = read_numbers(sheet, rows, chosen)
    if lines is None:
        edges.check_outer_rows(sheet, rows, chosen)

    line_numbers = np.asarray(sheet.line_numbers, np.int64)[rows]
    check_single_curve(sheet, rows, x, values, line_numbers)
    notes = [*text.notes, *sheet.notes]
    return Table(x, values, line_numbers, names, description(sheet, rows[0]), notes, text.units)
