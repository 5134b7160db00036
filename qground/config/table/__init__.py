"""Two columns of numbers from a text file, however it was saved."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qground.arrays import Array
from qground.errors import InputError, located

__all__ = ["Table", "read_table"]


@dataclass(frozen=True, eq=False)
class Table:
    """Two columns in the file's own order and units. Nothing is sorted or merged."""

    x: Array
    values: Array
    line_numbers: NDArray[np.int64]
    column_names: tuple[str, str]
    header: str
    notes: list[str]


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    lines: Sequence[int] | None = None,
) -> Table:
    """`columns` are two names or numbers, and `lines` the first and the last to read. Both count from 1."""
    with located(os.fspath(path)):
        try:
            text = Path(path).read_text(errors="replace").splitlines()
        except OSError as error:
            raise InputError(f"the file can't be read ({error.strerror}).") from None
        first, last = lines or (1, len(text))
        rows, numbers = [], []
        for number, line in enumerate(text[first - 1 : last], first):
            try:
                row = [float(cell) for cell in re.split(r"[\s,;]+", line.strip())]
            except ValueError:
                continue
            if len(row) > 1:
                rows.append(row)
                numbers.append(number)
        if not rows:
            raise InputError("it has no rows of numbers.")
        i, j = (int(column) for column in columns or (1, 2))
        data = np.array(rows)
        header = "\n".join(text[max(0, numbers[0] - 9) : numbers[0] - 1])
        return Table(data[:, i - 1], data[:, j - 1], np.array(numbers), (str(i), str(j)), header, [])
