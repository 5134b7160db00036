"""Putting a file in place, so that neither a kill nor a full disk damages what was there."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TypeAlias

from qground.optimize.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
LONGEST_NAME = 240  # bytes; file systems allow 255, and an earlier result's number has to fit too
DRAFT_STEM_LENGTH = 40  # characters, of up to 4 bytes each, that a draft's name takes from its target's


def check_writable(path: PathLike, *, source: PathLike = "") -> None:
    """Raise InputError unless a file can be put at `path`, which must not be the input file `source`.

    Nothing is left behind, not even a missing folder.
    """
    with as_input_error(path):
        target = Path(os.path.realpath(path))
        if max(len(os.fsencode(part)) for part in target.parts) > LONGEST_NAME:
            raise OSError(errno.ENAMETOOLONG, "")
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError(
                f"{path}: this is a folder. Name a file in it, such as {Path(path, 'result.h5')}."
            )
        if os.path.exists(path) and not target.is_file():
            raise InputError(f"{path}: this is a device or a pipe. Name an ordinary file.")
        if target.is_file() and os.path.isfile(source) and target.samefile(source):
            raise InputError(f"{path}: this is the input file. Choose another output path.")
        if target.suffix.lower() == ".toml":
            raise InputError(f"{path}: a .toml file is an input file. End the output's name with .h5.")
        folder = next(parent for parent in target.parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def replacing(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Give a draft's path beside `path`, and rename the draft into place once it is whole and on disk.

    Unless `overwrite` is set, an earlier xe.h5 is kept as xe.1.h5, or under the next free number.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:DRAFT_STEM_LENGTH]}.{os.urandom(4).hex()}.part")
    with as_input_error(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            _sync(draft)
            if target.exists() and not overwrite:
                _move_aside(target)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    with suppress(OSError):  # not every file system can sync a folder
        _sync(target.parent)


def _move_aside(target: Path) -> None:
    for number in count(1):
        aside = target.with_name(f"{target.stem}.{number}{target.suffix}")
        if os.path.lexists(aside):
            continue
        try:
            os.link(target, aside)  # a second name, so that the first is never missing
        except FileExistsError:  # another run has just taken this number
            continue
        except OSError:  # a file system without hard links
            target.rename(aside)
        return


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def as_input_error(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno).lower() if error.errno else str(error)
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "Free some space, or choose" if full else "Choose"
        raise InputError(f"{path}: cannot be written: {cause}. {fix} another output path.") from error
