"""Read a table's file as lines of text, within the limits on its size."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qground.input.encoding import TYPOGRAPHY, decode, read_bytes
from qground.input.limits import check_table_memory
from qground.optimize.errors import InputError, suggestion

MAX_ROWS = 1_000_000  # far more than any curve needs; it bounds the time and memory of reading
MAX_LINES = 4 * MAX_ROWS  # leaves room for blank lines and comments between the rows
MAX_BYTES = 250 * MAX_ROWS  # leaves room for ten columns at full precision

_STARTS_WITH_NUMBER = re.compile(r'[\s"]*+[-+.]*+\d')


def read_content(path: str) -> bytes:
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError("this is a device or a pipe, not a file. Save the table to a file first.")
    if os.path.isfile(path):
        check_size(os.path.getsize(path))
    return read_bytes(path, MAX_BYTES, _fix_for_missing_file)


def text_lines(content: bytes) -> list[str]:
    """Decode a file, and replace the characters of word processors by their plain forms."""
    text = decode(content)
    if not text or text.isspace():
        raise InputError("line 1: the file is empty. It needs rows of two numbers, x and V.")
    check_line_count(text.count("\n"))
    for typographic, plain in TYPOGRAPHY.items():
        text = text.replace(typographic, plain)
    return text.removesuffix("\n").split("\n")


def choose_lines(lines: list[str], chosen: Sequence[int] | None) -> tuple[list[str], int]:
    """Return the lines up to the last chosen one, and the index of the first chosen one."""
    first, last = chosen or (1, len(lines))
    if not 1 <= first <= min(last, len(lines)):
        raise InputError(
            f"[potential] lines = [{first}, {last}] chooses nothing: the file has lines 1 to {len(lines)}. "
            "Give the first line and then the last, counted from 1."
        )
    lines = lines[:last]
    if len(lines) - first >= MAX_ROWS:  # a rough count refuses a huge table before the slow steps
        sample = lines[first - 1 : first + 2 * MAX_ROWS]
        check_row_count(sum(map(bool, map(_STARTS_WITH_NUMBER.match, sample))))
    check_table_memory(len(lines), sum(map(len, lines)))
    return lines, first - 1


def check_size(size: int, subject: str = "it") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{subject} is larger than the limit of {MAX_BYTES // 10**6} MB and a million ({MAX_ROWS:,}) "
            "rows. Save fewer rows, or only the two columns."
        )


def check_line_count(count: int) -> None:
    if count > MAX_LINES:
        raise InputError(
            f"it has over {MAX_LINES:,} lines, and the limit is a million ({MAX_ROWS:,}) rows. Thin it out."
        )


def check_row_count(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"it has more rows than the limit of a million ({MAX_ROWS:,}). "
            "Keep every tenth row, say, or choose a part with [potential] lines."
        )


def _fix_for_missing_file(path: str) -> str:
    with suppress(OSError):
        tables = (name for name in os.listdir(Path(path).parent) if not name.endswith(".toml"))
        if hint := suggestion(Path(path).name, tables, otherwise=""):
            return hint
    return "[potential] file is relative to the input file's folder."
