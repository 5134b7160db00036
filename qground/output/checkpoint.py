"""The file beside an output from which unfinished work resumes, and the fingerprint of that work's input.

The file holds blocks in the format of `checkpoint_format`. A single run replaces its one block. A study
appends blocks of finished runs, each after its length, so that a write costs no more as the study grows.
"""

import hashlib
import io
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import IO, Any

import numpy as np

from qground import __version__
from qground.optimize.errors import InputError
from qground.output.checkpoint_format import pack, packed_fingerprint, unpack
from qground.output.files import PathLike, as_input_error, replacing
from qground.output.storage import saved_status
from qground.problems.curve import Curve

INTERVAL = 5.0  # seconds between checkpoints
LARGEST_SHARE = 0.1  # of the time; huge states and slow disks get fewer checkpoints
LAYOUT = 2  # part of every fingerprint, so that a checkpoint with other contents is refused and not misread
LENGTH_BYTES = 8  # of the number that precedes an appended block
ZIP_SIGNATURE = b"PK"  # how a block begins that has no length before it


def fingerprint(resolved: Mapping[str, Any], table: Curve | None, *request: Any) -> str:
    """A digest of the resolved input, its table, qground's version, and whatever else was asked for."""
    rows = table and [np.array([table.x, table.values], float), table.threshold]
    text = json.dumps([__version__, LAYOUT, resolved, rows, request], default=_as_text)
    return hashlib.sha256(text.encode()).hexdigest()


def _as_text(value: Any) -> str:
    return hashlib.sha256(value.tobytes()).hexdigest() if isinstance(value, np.ndarray) else str(value)


class Checkpoint:
    """xe.h5.checkpoint, for the output xe.h5 of the input with this fingerprint.

    Call `read` first, `write` whenever it is `due`, and `remove` once the result is saved.
    `note` takes a message for the user, and whether that is a warning.
    """

    def __init__(self, output: PathLike, fingerprint: str, resume: bool, note: Callable[..., None]) -> None:
        self.output, self.fingerprint, self.resume, self.note = output, fingerprint, resume, note
        self.path = Path(f"{os.fspath(output)}.checkpoint")
        self.is_ours = False  # the file is there, and is this input's
        self._length = 0  # of the whole blocks that have been read or appended
        self._inode: int | None = None  # of the file when it was last read or written
        self._failing = False
        self._next = monotonic() + INTERVAL

    def nothing_to_resume(self) -> bool:
        """Whether `resume` finds that this very input has already been run to its end."""
        status = self.resume and not self.path.exists() and saved_status(self.output, self.fingerprint)
        return status == "complete"

    def read(self, *classes: type) -> Iterator[Any]:
        """Yield the blocks to resume from, which may hold these dataclasses. Without `resume` there are none.

        An appended block that a kill or a full disk has cut short is left out.
        """
        if not self._can_resume():
            return
        with self._reading() as file:
            content = unpack(_next_block(file), classes)
            with suppress(Exception):  # the end of the file, or of its whole blocks
                while True:
                    self._length = file.tell()
                    yield content
                    content = unpack(_next_block(file), classes)

    def refusal(self, origin: str) -> InputError:
        return InputError(
            f"{self.path}: this checkpoint is of {origin}. Repeat the command that made it, "
            "or leave out --resume to start afresh."
        )

    @property
    def due(self) -> bool:
        return monotonic() >= self._next

    def write(self, content: Any, append: bool = False) -> bool:
        """Replace the file in one move, or append a block to it. Return whether that is safely on disk.

        A failure leaves the earlier blocks whole, and a run of failures is one warning.
        """
        began = monotonic()
        try:
            if self._is_taken_over():
                raise InputError(f"{self.path}: another run has put its checkpoint here. Use another output.")
            if append and self._length and self.path.exists():
                with as_input_error(self.path), self.path.open("r+b") as file:
                    file.truncate(file.seek(self._length))
                    length = self._write_block(file, content, append)
                    file.flush()
                    os.fsync(file.fileno())
            else:
                with (
                    replacing(self.path, overwrite=self.is_ours, on_move=self._note_move) as draft,
                    draft.open("xb") as new_file,
                ):
                    length = self._write_block(new_file, content, append)
            self._length, self.is_ours, self._failing = length, True, False
            self._inode = self._present_inode()
        except (InputError, TypeError, ValueError) as error:  # the last two come from `pack`
            if not self._failing:
                unsupported = f"{self.path}: the solver's state cannot be saved ({error})"
                cause = str(error).rpartition(". ")[0] if isinstance(error, InputError) else unsupported
                self.note(f"{cause}. The work goes on without a new checkpoint.", warning=True)
            self._failing = True
        self._next = began + max(INTERVAL, (monotonic() - began) / LARGEST_SHARE)
        return not self._failing

    def remove(self) -> None:
        """Delete the file, unless it is another input's."""
        if self.is_ours and not self._is_taken_over():
            with suppress(OSError):
                self.path.unlink()
        self.is_ours = False

    def _is_taken_over(self) -> bool:
        """Whether another run with the same output has replaced this one's file."""
        return self.is_ours and self._present_inode() not in (self._inode, None)

    def _present_inode(self) -> int | None:
        with suppress(OSError):
            return self.path.stat().st_ino
        return None

    def _note_move(self, aside: Path) -> None:
        self.note(f"The earlier checkpoint is kept as {aside}.")

    def _can_resume(self) -> bool:
        """Find out whose the file is, and tell the user. To resume from another input's is an InputError."""
        if not os.path.lexists(self.path):
            if self.resume:
                self.note(f"There is no checkpoint {self.path}, so this starts afresh.")
            return False
        try:
            with self._reading() as file:
                self.is_ours = packed_fingerprint(_next_block(file)) == self.fingerprint
                self._inode = self._present_inode()
        except InputError:
            if self.resume:
                raise
        if self.resume and not self.is_ours:
            raise self.refusal("a different input, or another version of qground")
        if self.resume:
            self.note(f"Resuming from the checkpoint {self.path}.")
        elif self.is_ours:
            self.note(f"Starting afresh. With --resume this would go on from {self.path}.")
        else:
            warning = f"{self.path} is not this input's. It is kept, and moved aside if it is in the way."
            self.note(warning, warning=True)
        return self.resume

    @contextmanager
    def _reading(self) -> Iterator[IO[bytes]]:
        fix = "Delete it, or leave out --resume, to start afresh."
        if not self.path.is_file() or not os.access(self.path, os.R_OK):
            raise InputError(f"{self.path}: the checkpoint is not a file that can be read. {fix}")
        try:
            with self.path.open("rb") as file:
                yield file
        except MemoryError:
            raise
        except Exception as error:  # zipfile, NumPy and json each have several ways to say so
            raise InputError(f"{self.path}: the checkpoint is damaged ({error}). {fix}") from error

    def _write_block(self, file: IO[bytes], content: Any, with_length: bool) -> int:
        """Return where the block ends."""
        if with_length:
            pack(packed := io.BytesIO(), self.fingerprint, content)
            file.write(len(block := packed.getvalue()).to_bytes(LENGTH_BYTES) + block)
        else:
            pack(file, self.fingerprint, content)
        return file.tell()


def _next_block(file: IO[bytes]) -> IO[bytes]:
    prefix = file.read(LENGTH_BYTES)
    if prefix.startswith(ZIP_SIGNATURE):
        return io.BytesIO(prefix + file.read())
    return io.BytesIO(file.read(min(int.from_bytes(prefix), os.fstat(file.fileno()).st_size)))
