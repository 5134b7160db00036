"""A study's checkpoint, which grows by a block of finished runs at a time and is never rewritten."""

import io
import os
from collections.abc import Callable, Iterator
from time import monotonic
from typing import IO, Any, TypeVar

from qground.optimize.errors import InputError
from qground.output import checkpoint
from qground.output.checkpoint_format import pack, unpack
from qground.output.files import replacing

T = TypeVar("T")
WIDTH = 8  # bytes of the length that precedes each block


class Journal(checkpoint.Checkpoint):
    """Each block is packed as a single run's checkpoint is, with its own checksums.

    The first is put in place atomically. A later one that a kill or a full disk has torn is left out.
    """

    length = 0  # of the whole blocks

    def blocks(self) -> Iterator[Any]:
        with self.path.open("rb") as file:
            while True:
                try:
                    content = unpack(_next_block(file), ())
                except Exception:  # the end, or a torn block, which zipfile and NumPy have many words for
                    return
                self.length = file.tell()
                yield content

    def append(self, content: Any) -> bool:
        """Whether it is safely on disk. A failure is only a warning."""
        pack(packed := io.BytesIO(), self.fingerprint, content)
        block = len(packed.getbuffer()).to_bytes(WIDTH) + packed.getvalue()
        self._next = monotonic() + checkpoint.INTERVAL
        try:
            self._write(block)
        except (InputError, OSError) as error:
            if not self._failing:
                cause = getattr(error.__cause__ or error, "strerror", None) or str(error)
                self.warn(f"{self.path}: cannot be written: {cause.lower()}. The work goes on without it.")
            self._failing = True
            return False
        self.length, self.is_ours, self._failing = self.length + len(block), True, False
        return True

    def _write(self, block: bytes) -> None:
        if not (self.length and self.path.exists()):
            self.length = 0
            with replacing(self.path, overwrite=self.is_ours) as draft:
                draft.write_bytes(block)
            return
        with self.path.open("r+b") as file:
            file.truncate(file.seek(self.length))
            file.write(block)
            file.flush()
            os.fsync(file.fileno())

    def _reading(self, reader: Callable[[IO[bytes]], T]) -> T:
        """The first block speaks for the file."""
        return super()._reading(lambda file: reader(_next_block(file)))


def _next_block(file: IO[bytes]) -> IO[bytes]:
    """A file that is no journal, such as a single run's checkpoint, is one block."""
    start, length = file.tell(), int.from_bytes(file.read(WIDTH))
    if length > os.fstat(file.fileno()).st_size:
        file.seek(start)
        return io.BytesIO(file.read())
    return io.BytesIO(file.read(length))
