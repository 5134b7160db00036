"""The results of a study's runs, as arrays with a row for each run. No run's states are kept."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from qground.input.limits import NEGLIGIBLE_BYTES, available_memory
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.output.checkpoint import Checkpoint

CRASHED = "the worker process died in this run, again and again. It may have run out of memory."
Name = str | tuple[Any, ...]  # a word, or a tuple that begins with a word such as "observables"
Row = dict[Any, Any]  # text, numbers and arrays, by Name


class ResultsTable:
    """A column widens to hold the largest entry, and has NaN or "" wherever nothing was entered.

    The table starts with the runs that the checkpoint holds, and appends new ones to it.
    """

    def __init__(self, size: int, checkpoint: Checkpoint | None) -> None:
        self.size, self.checkpoint = size, checkpoint
        self.columns: dict[Name, Array] = {}
        self.done: Array = np.zeros(size, bool)
        self._unsaved: list[int] = []
        for indices, columns in checkpoint.read() if checkpoint else ():
            for name, part in columns.items():
                values = np.array(list(map(sys.intern, part)), object) if isinstance(part, list) else part
                self._put(name, indices, values, values.shape[1:])
            self.done[indices] = True
        self.count = int(self.done.sum())

    def enter(self, rows: Mapping[int, Row | None]) -> None:
        """Enter runs by index, and write the checkpoint if it is due. None marks a run that crashed."""
        for index, row in rows.items():
            for name, value in (row or {"failure": CRASHED}).items():
                if type(value) is str:
                    value = sys.intern(value)
                if (column := self.columns.get(name)) is not None and _fits(value, column):
                    column[index] = value
                else:
                    self._put(name, index, value, np.shape(value))
            self.done[index], self.count = True, self.count + 1
            if row and self.checkpoint:  # a resumed study tries a crashed run again
                self._unsaved.append(index)
        if self.checkpoint and self.checkpoint.due:
            self.write_checkpoint()

    def write_checkpoint(self) -> None:
        if self.checkpoint and (indices := np.array(self._unsaved)).size:
            parts = {name: column[indices] for name, column in self.columns.items()}
            plain = {name: part.tolist() if part.dtype == object else part for name, part in parts.items()}
            if self.checkpoint.write((indices, plain), append=True):
                self._unsaved.clear()

    def part(self, first: int, stop: int) -> "ResultsTable":
        """A table of just these runs."""
        part = ResultsTable(stop - first, None)
        part.columns = {name: column[first:stop] for name, column in self.columns.items()}
        part.done = self.done[first:stop]
        part.count = int(part.done.sum())
        return part

    def numbers(self, name: Name, *shape: int) -> Array:
        """A column whose entries have at least this shape."""
        return self._fitted(name, np.dtype(float), shape)

    def texts(self, name: Name) -> Array:
        return self._fitted(name, np.dtype(object), ())

    def _put(self, name: Name, where: int | Array, values: Any, shape: tuple[int, ...]) -> None:
        self._fitted(name, _column_type(values), shape)[where, *map(slice, shape)] = values

    def _fitted(self, name: Name, dtype: np.dtype, shape: tuple[int, ...]) -> Array:
        old = self.columns.get(name)
        if old is not None:
            dtype, shape = np.result_type(old, dtype), tuple(map(max, old.shape[1:], shape))
            if dtype == old.dtype and shape == old.shape[1:]:
                return old
        needed = dtype.itemsize * self.size * np.prod(shape, dtype=float)
        if needed > NEGLIGIBLE_BYTES and needed > (available := available_memory()):
            what = name if isinstance(name, str) else name[0]
            raise InputError(
                f"The study's {what} need {needed / 1e9:,.1f} GB of memory, and the limit is the "
                f"{available / 1e9:,.1f} GB that is available. Ask for fewer points or states."
            )
        new = np.full((self.size, *shape), "" if dtype.kind == "O" else np.nan, dtype)
        if old is not None:
            new[tuple(map(slice, old.shape))] = old
        self.columns[name] = new
        return new


def _column_type(values: Any) -> np.dtype:
    """A type that also holds NaN or "". An array in single precision stays so, which saves memory."""
    if isinstance(values, str):
        return np.dtype(object)
    single = isinstance(values, np.ndarray) and values.dtype in (np.float32, np.complex64)
    return values.dtype if single else np.result_type(values, float)


def _fits(value: Any, column: Array) -> bool:
    """A quick test for the usual case, in which a value fills a row of the column as that is."""
    if type(value) is np.ndarray:
        return value.shape == column.shape[1:] and value.dtype.kind in ("i", column.dtype.kind)
    return column.ndim == 1 and (
        column.dtype.kind == "O" if type(value) is str else isinstance(value, (float, int))
    )
