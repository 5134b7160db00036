"""A table's file as lines of text, within the limits."""

import os
import re
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qground.input.encoding import TYPOGRAPHY, decode
from qground.optimize.errors import InputError, suggestion

MAX_ROWS = 1_000_000
MAX_LINES = 4 * MAX_ROWS
MAX_BYTES = 250_000_000
TOO_MANY_ROWS = (
    f"it has more rows than the limit of a million ({MAX_ROWS:,}). "
    "Keep every tenth row, say, or choose a part with [potential] lines."
)


def read_lines(path: str, chosen: Sequence[int] | None) -> tuple[list[str], int]:
    """The lines up to the last chosen one, and the index of the first."""
    text = decode(_read_bytes(path))
    if not text or text.isspace():
        raise InputError("line 1: the file is empty. It needs rows of two numbers, x and V.")
    if text.count("\n") > MAX_LINES:
        raise InputError(
            f"it has over {MAX_LINES:,} lines, and the limit is a million ({MAX_ROWS:,}) rows. Thin it out."
        )
    for fancy, plain in TYPOGRAPHY.items():
        text = text.replace(fancy, plain)
    lines = text.removesuffix("\n").split("\n")
    first, last = chosen or (1, len(lines))
    if not 1 <= first <= min(last, len(lines)):
        raise InputError(
            f"[potential] lines = [{first}, {last}] chooses nothing: the file has lines 1 to {len(lines)}. "
            "Give the first line and then the last, counted from 1."
        )
    del lines[last:]
    if len(lines) - first >= MAX_ROWS:
        like_a_row = re.compile(r'[\s"]*+[-+.]*+\d').match
        if sum(map(bool, map(like_a_row, lines[first - 1 : first + 2 * MAX_ROWS]))) > MAX_ROWS:
            raise InputError(TOO_MANY_ROWS)
    return lines, first - 1


def _read_bytes(path: str) -> bytes:
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder. Name the table's file in it.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is a device or a pipe, not a file. Save the table to a file first.")
        if status.st_size > MAX_BYTES:
            raise InputError(
                f"it is larger than the limit of {MAX_BYTES // 10**6} MB and a million ({MAX_ROWS:,}) rows. "
                "Save fewer rows, or only the two columns."
            )
        with open(path, "rb") as file:
            return file.read(MAX_BYTES)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"there is no such file. {_nearest_file(Path(path))}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"the file can't be read ({cause}). Check its path and permissions.") from None


def _nearest_file(path: Path) -> str:
    with suppress(OSError):
        tables = (name for name in os.listdir(path.parent) if not name.endswith(".toml"))
        if (hint := suggestion(path.name, tables)).startswith("Did"):
            return hint
    return "[potential] file is relative to the input file's folder."
