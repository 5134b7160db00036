"""The file beside an output from which unfinished work goes on, and the fingerprint of that work's input."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import IO, Any, TypeVar

import numpy as np

from qground import __version__
from qground.optimize.errors import InputError
from qground.output.checkpoint_format import pack, packed_fingerprint, unpack
from qground.output.files import PathLike, replacing
from qground.problems.curve import Curve

INTERVAL = 5.0  # seconds between checkpoints
LARGEST_SHARE = 0.1  # of the time; huge states and slow disks get fewer checkpoints
T = TypeVar("T")


def fingerprint(resolved: Mapping[str, Any], table: Curve | None, *request: Any) -> str:
    """A digest of the resolved input, its table, qground's version, and whatever else was asked for."""
    rows = table and [hashlib.sha256(np.array([table.x, table.values], float).tobytes()).hexdigest()]
    text = json.dumps([__version__, resolved, rows, request], default=_spelt_out)
    return hashlib.sha256(text.encode()).hexdigest()


def _spelt_out(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else str(value)


class Checkpoint:
    """xe.h5.checkpoint, for the output xe.h5 of the input with this fingerprint.

    Call `begin` first, `write` whenever it is `due`, and `remove` once the finished result is saved.
    `announce` is given notes for the user, and `warn` what must be seen: a failed write, or another's file.
    """

    def __init__(
        self, output: PathLike, fingerprint: str, announce: Callable[[str], None], warn: Callable[[str], None]
    ) -> None:
        self.path, self.fingerprint = Path(f"{os.fspath(output)}.checkpoint"), fingerprint
        self.announce, self.warn = announce, warn
        self.is_ours = False  # the file is there, and is this input's
        self._failing = False
        self._next = monotonic() + INTERVAL

    def begin(self, resume: bool) -> bool:
        """Whether there is a checkpoint to go on from. To resume one of another input is an InputError."""
        if not os.path.lexists(self.path):
            if resume:
                self.announce(f"There is no checkpoint {self.path}, so this starts afresh.")
            return False
        try:
            self.is_ours = self._reading(packed_fingerprint) == self.fingerprint
        except InputError:
            if resume:
                raise
        if resume and not self.is_ours:
            raise self.refusal("a different input, or another version of qground")
        if resume:
            self.announce(f"Resuming from the checkpoint {self.path}.")
        elif self.is_ours:
            self.announce(f"Starting afresh. With --resume this would go on from {self.path}.")
        else:
            self.warn(f"{self.path} is not this input's. It is kept, and moved aside if it is in the way.")
        return resume

    def refusal(self, origin: str) -> InputError:
        return InputError(
            f"{self.path}: this checkpoint is of {origin}. Repeat the command that made it, "
            "or leave out --resume to start afresh."
        )

    def read(self, *classes: type) -> Any:
        """What was last written. It may hold these dataclasses, their subclasses and their declared parts."""
        return self._reading(lambda file: unpack(file, classes))

    @property
    def due(self) -> bool:
        return monotonic() >= self._next

    def write(self, content: Any) -> None:
        """Replace the last checkpoint in one move. A failure leaves that one whole, and is only a warning."""
        began = monotonic()
        try:
            with replacing(self.path, overwrite=self.is_ours) as draft, draft.open("xb") as file:
                pack(file, self.fingerprint, content)
            self.is_ours, self._failing = True, False
        except InputError as error:
            if not self._failing:
                self.warn(f"{str(error).rpartition('. ')[0]}. The work goes on without a new checkpoint.")
            self._failing = True
        self._next = began + max(INTERVAL, (monotonic() - began) / LARGEST_SHARE)

    def remove(self) -> None:
        """Another input's checkpoint stays."""
        if self.is_ours:
            with suppress(OSError):
                self.path.unlink()
            self.is_ours = False

    def _reading(self, reader: Callable[[IO[bytes]], T]) -> T:
        fix = "Delete it, or leave out --resume, to start afresh."
        if not self.path.is_file() or not os.access(self.path, os.R_OK):
            raise InputError(f"{self.path}: the checkpoint is not a file that can be read. {fix}")
        try:
            with self.path.open("rb") as file:
                return reader(file)
        except Exception as error:  # zipfile, NumPy and json each have several ways to say so
            raise InputError(f"{self.path}: the checkpoint is damaged ({error}). {fix}") from error
