"""Read V(x) from two columns of a text file, whichever program saved it.

    bytes -> lines     lines.py      decode the file and check its size
          -> cells     cells.py      find the separator, and mark each cell as a number, text or empty
                       wide.py       rewrite a table that has several points on a line
          -> blocks    blocks.py     find the run of lines that is the table
                       edges.py      decide whether a line at its edge is a header, a row or a damaged row
          -> columns   columns.py    find the names of the columns, and choose x and V
                       numbers.py    convert their cells to floats
          -> curve     curve.py      check that the points form one curve, sort them and close a period
                       potential.py  apply the keys and units of [potential], and return the Curve

A line that might be a row is read, refused or named in a note. It is never dropped silently.
The thresholds that recognise a layout are empirical: stricter ones would refuse more valid files,
and looser ones would misread more damaged files.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qground.input.table import edges
from qground.input.table.blocks import find_rows
from qground.input.table.cells import split_into_cells
from qground.input.table.columns import choose_columns
from qground.input.table.curve import check_single_curve
from qground.input.table.header import description
from qground.input.table.lines import check_row_count, read_lines
from qground.input.table.numbers import read_numbers
from qground.input.table.wide import one_point_per_line
from qground.optimize.arrays import Array
from qground.optimize.errors import located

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


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    lines: Sequence[int] | None = None,
) -> Table:
    """Read two `columns` (names or numbers) between a first and a last of the `lines`. Both count from 1."""
    with located(os.fspath(path)):
        sheet = split_into_cells(*read_lines(os.fspath(path), lines))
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
        return Table(x, values, line_numbers, names, description(sheet, rows[0]), sheet.notes)
