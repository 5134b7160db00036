"""What all of qground's HDF5 files share: the header, named axes with units, and safe names."""

import io
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np

from qground import __version__
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.output.files import PathLike, replacing
from qground.problems.units import Units

FORMAT_VERSION = 1


class _Draft(io.FileIO):
    """A file that keeps a failed write from HDF5, which may crash the process after seeing one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        whole = rest = memoryview(data).cast("B")
        with self._noting_failure():
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        """Zeros past the end. HDF5 reads back what it wrote, and would follow stray bytes as pointers."""
        whole = memoryview(buffer).cast("B")
        count = super().readinto(whole) or 0
        whole[count:] = bytes(len(whole) - count)
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._noting_failure():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error.with_traceback(None)


@contextmanager
def creating(path: PathLike, kind: str, *, overwrite: bool = False) -> Iterator[h5py.File]:
    """A new file that holds a `kind` of result, such as "run". It appears at `path` only once it is whole."""
    with replacing(path, overwrite=overwrite) as name, _Draft(name, "x+") as draft:
        try:
            with h5py.File(draft, "w") as file:
                write_attributes(file, format_version=FORMAT_VERSION, qground_version=__version__, kind=kind)
                yield file
        finally:
            if draft.failure:
                raise draft.failure


@contextmanager
def opening(path: PathLike) -> Iterator[h5py.File]:
    """A qground file, for reading. Whatever proves to be wrong with it is raised as an InputError."""
    _check_is_hdf5(path)
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "qground_version" not in file.attrs or "format_version" not in file.attrs:
                raise InputError(
                    f"{path}: an HDF5 file, but not a qground result. Name one from `qground solve`."
                )
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path}: written in format {version} by a newer qground; this one reads format "
                    f"{FORMAT_VERSION}. Upgrade qground."
                )
            yield file
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError, MemoryError) as error:
        cause = "cut off (truncated)" if "truncated" in str(error) else f"damaged or incomplete ({error})"
        raise InputError(f"{path}: the file is {cause}. Copy it again, or repeat the run.") from error


def _check_is_hdf5(path: PathLike) -> None:
    fix = "Name an .h5 file that `qground solve` wrote."
    if not os.path.isfile(path):
        raise InputError(f"{path}: {'not a file' if os.path.exists(path) else 'no such file'}. {fix}")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: cannot be read: permission denied. Ask its owner for access.")
    if os.path.getsize(path) == 0:
        raise InputError(f"{path}: the file is empty. {fix}")
    if not h5py.is_hdf5(path):
        raise InputError(f"{path}: not an HDF5 file, so not a qground result. {fix}")


def escape(label: str, reserved: Collection[str] = ()) -> str:
    """A user's label as one HDF5 name, with %XX, as in a URL, for the characters that cannot stand."""
    pattern = r"^." if label in reserved else r"[%/\x00-\x1f\x7f]|^\.(?=\.?\Z)"
    return re.sub(pattern, lambda match: f"%{ord(match[0]):02X}", label) or "%"


def unescape(name: str) -> str:
    return "" if name == "%" else unquote(name)


def storable(text: str) -> str:
    """HDF5 strings are UTF-8 without NUL; anything else is spelt out with a backslash."""
    return text.replace("\0", "\\x00").encode(errors="backslashreplace").decode()


def write_attributes(node: h5py.Group, **values: Any) -> None:
    """None is left out, a flag is 0 or 1 as in netCDF, and an integer beyond 64 bits is kept as digits."""
    for name, value in values.items():
        if isinstance(value, bool | np.bool_):
            node.attrs[name] = np.int8(value)
        elif isinstance(value, str) or (isinstance(value, int) and abs(value) >= 2**63):
            node.attrs[name] = storable(str(value))
        elif value is not None:
            node.attrs[name] = value


def read_attributes(node: h5py.Group) -> dict[str, Any]:
    return {
        name: value.item() if isinstance(value, np.generic) else value for name, value in node.attrs.items()
    }


def write_records(group: h5py.Group, records: Mapping[str, Record], units: Units, x: Array) -> None:
    """Store each record under its path, with a dimension scale beside it for each axis.

    A record named after its one axis is that axis's scale; the axis "x" gets the grid, and any other
    counts from 0. Each group has its own scales because xarray cannot follow one into another group.
    """
    scales = {path for path, record in records.items() if record.axes == (path.rpartition("/")[2],)}
    for path in sorted(records, key=lambda path: path not in scales):
        folder, _, name = path.rpartition("/")
        home, record = group.require_group(folder or "."), records[path]
        dataset = _write_array(home, name, record.values, units.label(record.dimension))
        dataset.attrs["quantity"] = record.dimension
        if path in scales:
            dataset.make_scale(name)
            continue
        for index, axis in enumerate(record.axes):
            if axis not in home:
                values, unit = (x, units.length) if axis == "x" else (np.arange(dataset.shape[index]), "1")
                _write_array(home, axis, values, unit).make_scale(axis)
            dataset.dims[index].attach_scale(home[axis])


def _write_array(group: h5py.Group, name: str, values: Array, unit: str) -> h5py.Dataset:
    values = np.asarray(values)
    if values.dtype.kind in "UOT":
        texts = [storable(text) for text in values.ravel()]
        values = np.array(texts, dtype=h5py.string_dtype()).reshape(values.shape)
    dataset = group.create_dataset(name, data=values)
    dataset.attrs["units"] = unit
    return dataset


def read_records(group: h5py.Group) -> dict[str, Record]:
    """The records in and below a group, without the scales that `write_records` made up."""
    records = {}
    for name in group:
        node = group[name]
        if isinstance(node, h5py.Group):
            records.update({f"{name}/{path}": record for path, record in read_records(node).items()})
        elif "quantity" in node.attrs:
            is_text = h5py.check_string_dtype(node.dtype)
            values = np.array(node.asstr()[()], dtype=str) if is_text else node[...]
            axes = (name,) if node.is_scale else tuple(axis.keys()[0] for axis in node.dims)
            records[name] = Record(values, axes, node.attrs["quantity"])
    return records
