"""Saving any result as an HDF5 file. h5py is imported only when a file is opened."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from qground.optimize.errors import InputError
from qground.output.files import PathLike, log_move
from qground.output.result import BaseResult

R = TypeVar("R", bound=BaseResult)


def save(
    result: R,
    path: PathLike,
    *,
    overwrite: bool = False,
    fingerprint: str = "",
    on_move: Callable[[Path], None] = log_move,
) -> R:
    """Write the result, and return it with `output` set.

    An earlier file is moved aside unless `overwrite` is set, and `on_move` is called with its new path.
    `fingerprint` identifies the work for --resume.
    """
    from qground.output import hdf5

    root = result.to_group()
    if fingerprint:
        root.attributes["fingerprint"] = fingerprint
    with hdf5.creating(path, result.kind, overwrite=overwrite, on_move=on_move) as file:
        hdf5.write_group(file, root, result.units)
    return replace(result, output=os.fspath(path))


def saved_status(path: PathLike, fingerprint: str) -> str | None:
    """Return the status of the result at this path, if there is one and it has this fingerprint."""
    from qground.output import hdf5

    try:
        with hdf5.opening(path) as file:
            return file.attrs["status"] if file.attrs.get("fingerprint") == fingerprint else None
    except InputError:
        return None
