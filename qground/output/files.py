"""Putting a file in place, so that neither a kill, a full disk nor another run damages what was there."""

import errno
import glob
import logging
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from time import monotonic, sleep
from typing import TypeAlias

from qground.optimize.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
LONGEST_NAME = 240  # bytes; file systems allow 255, and an earlier result's number has to fit too
DRAFT_STEM_LENGTH = 40  # characters, of up to 4 bytes each, that a draft's name takes from its target's
# A lock is held only while files are renamed. One that stays this long was left by a killed process.
STALE_LOCK_SECONDS = 5.0
LOCK_POLL_SECONDS = 0.005


def check_writable(path: PathLike, *, source: PathLike = "", overwrite: bool = False) -> None:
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
        if overwrite:
            check_replaceable(path)
        folder = next(parent for parent in target.parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()


def is_read_only(path: PathLike) -> bool:
    """Whether a file is there and is protected. A rename would ignore that, and so would the superuser."""
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not (mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) and os.access(path, os.W_OK))


def check_replaceable(path: PathLike) -> None:
    if is_read_only(path):
        raise InputError(
            f"{path}: the file is read-only, so it is not replaced. "
            "Make it writable, or choose another output path."
        )


def log_move(aside: Path) -> None:
    logging.getLogger("qground").warning(f"The earlier file is kept as {aside}.")


@contextmanager
def replacing(
    path: PathLike, *, overwrite: bool = False, on_move: Callable[[Path], None] = log_move
) -> Iterator[Path]:
    """Give a draft's path beside `path`, and rename the draft into place once it is whole and on disk.

    Unless `overwrite` is set, an earlier xe.h5 is kept as xe.1.h5, or under the next free number.
    `on_move` is then called with its new path.
    """
    check_writable(path, overwrite=overwrite)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:DRAFT_STEM_LENGTH]}.{os.urandom(4).hex()}.part")
    with as_input_error(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            _sync(draft)
            with _locked(target):
                aside = _move_aside(target) if target.exists() and not overwrite else None
                draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    with suppress(OSError):  # not every file system can sync a folder
        _sync(target.parent)
    if aside:
        on_move(aside if os.path.islink(path) else Path(path).with_name(aside.name))


@contextmanager
def _locked(target: Path) -> Iterator[None]:
    """Let one process at a time rename files to `target`, or from it.

    The lock is a file that is created exclusively. Unlike flock, that works on Windows and on network disks.
    """
    lock = target.with_name(f".{target.name}.lock")
    holder, since = None, monotonic()
    while True:
        with suppress(FileExistsError):
            lock.touch(exist_ok=False)
            break
        with suppress(FileNotFoundError):  # it has just been released
            found = lock.lstat()
            if (identity := (found.st_ino, found.st_mtime_ns)) != holder:
                holder, since = identity, monotonic()
            elif monotonic() - since > STALE_LOCK_SECONDS:
                lock.unlink()
        sleep(LOCK_POLL_SECONDS)
    try:
        yield
    finally:
        lock.unlink(missing_ok=True)


def _move_aside(target: Path) -> Path:
    """Take the first number that no file has, not even a figure such as xe.1.states.png."""
    prefix = f"{target.stem}."
    names = [file.name for file in target.parent.glob(f"{glob.escape(prefix)}*")]
    taken = {name.removeprefix(prefix).partition(".")[0] for name in names}
    numbered = (target.with_name(f"{prefix}{n}{target.suffix}") for n in count(1) if str(n) not in taken)
    aside = next(path for path in numbered if not os.path.lexists(path))
    try:
        os.link(target, aside)  # a second name, so that the first is never missing
    except FileExistsError:
        return _move_aside(target)
    except OSError:  # a file system without hard links
        target.rename(aside)
    return aside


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
