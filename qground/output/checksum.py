"""A checksum of a whole HDF5 file, which follows the end of the HDF5 data.

HDF5's own Fletcher-32 covers neither text, scalars, attributes nor the file's structure, and it passes a
chunk that is all zeros. This one covers every byte, and is checked before HDF5 reads any.
HDF5 ignores bytes past its end, and removes them when it edits the file, so an edit is not taken for damage.
"""

import os
import zlib
from typing import IO

from qground.output.files import PathLike

BLOCK_BYTES = 2**20  # read at a time
SIGNATURE = b"\x89HDF\r\n\x1a\n"  # it begins the superblock, and the superblock's version follows it
# Where each version of the superblock holds the "end of file address", by the HDF5 format specification.
END_ADDRESS_OFFSETS = {0: 40, 1: 44, 2: 28, 3: 28}
ADDRESS_BYTES = 8


def append_checksum(path: PathLike) -> None:
    with open(path, "r+b") as file:
        file.write(_checksum(file, os.path.getsize(path)))


def fails_checksum(path: PathLike) -> bool:
    """Whether the file has a checksum that does not match. An edited file, or an older one, has none."""
    with open(path, "rb") as file:
        end = _end_of_data(file)
        if end is None or end >= os.path.getsize(path):
            return False
        expected = _checksum(file, end)
        return file.read(len(expected)) != expected


def _end_of_data(file: IO[bytes]) -> int | None:
    signature, version = file.read(len(SIGNATURE)), int.from_bytes(file.read(1))
    if signature != SIGNATURE or version not in END_ADDRESS_OFFSETS:
        return None
    file.seek(END_ADDRESS_OFFSETS[version])
    return int.from_bytes(file.read(ADDRESS_BYTES), "little")


def _checksum(file: IO[bytes], length: int) -> bytes:
    """Return the line that follows the first `length` bytes, and leave the file at their end."""
    file.seek(0)
    crc = 0
    for start in range(0, length, BLOCK_BYTES):
        crc = zlib.crc32(file.read(min(BLOCK_BYTES, length - start)), crc)
    file.seek(length)
    return f"\nqground crc32 {crc:08x}\n".encode()
