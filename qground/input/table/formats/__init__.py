"""Turn a file of any format into lines of text, so that all formats pass the same checks.

A format is recognised by its content, never by the file's name.
"""

import gzip
import io
import zlib

from qground.input.table import lines as limits
from qground.input.table.formats.arrays import is_array, read_array
from qground.input.table.formats.gaussian import read_gaussian_scan
from qground.input.table.formats.orca import read_orca_scan
from qground.input.table.formats.text import TableText
from qground.input.table.formats.workbooks import is_workbook, read_workbook
from qground.input.table.lines import read_content, text_lines
from qground.optimize.errors import InputError

GZIP_SIGNATURE = b"\x1f\x8b"


def read_text(path: str, sheet: str | int | None, lines_are_chosen: bool) -> TableText:
    """Return the file as text. If the user has chosen its lines, a log is not searched for its scan."""
    content = read_content(path)
    if content.startswith(GZIP_SIGNATURE):
        content = _unpack(content)
    if is_workbook(content):
        return read_workbook(content, sheet)
    if sheet is not None:
        raise InputError("[potential] sheet: this file is not an .xlsx workbook. Leave the key out.")
    if is_array(content):
        return read_array(content)
    lines = text_lines(content)
    scan = read_gaussian_scan(lines, lines_are_chosen) or read_orca_scan(lines, lines_are_chosen)
    return scan or TableText(lines)


def _unpack(content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            unpacked = file.read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"this gzip archive is damaged or incomplete ({error}). Copy it again.") from None
    limits.check_size(len(unpacked), "unpacked, it")
    return unpacked
