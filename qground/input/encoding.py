"""Read a file and decode its text, whichever editor or spreadsheet saved it."""

import codecs
import os
import re
from collections.abc import Callable

from qground.optimize.errors import InputError

SAMPLED_BYTES = 4096  # enough to recognise UTF-16 without a byte-order mark
MAX_ZERO_LOW_BYTES = 0.05  # as a fraction; text has almost none, but binary data has many

# UTF-32 first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
BINARY_SIGNATURES = {
    b"PK\x03\x04": "a workbook, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text (RTF)",
}
# Control codes that text does not contain: all but tab, the line and page breaks, and ANSI colours' escape.
CONTROL_CODES = [chr(code) for code in range(32) if chr(code) not in "\t\n\v\f\r\x1b"]

# The minus signs, spaces, quotes and invisible characters of word processors, and their plain forms.
TYPOGRAPHY = (
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060", "")
)

# The "surrogateescape" handler keeps a byte b that is not UTF-8 as U+DC00 + b.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_bytes(path: str, limit: int, fix_if_missing: Callable[[str], str]) -> bytes:
    """Return the first `limit` bytes of a file, or raise InputError."""
    if os.path.isdir(path):
        raise InputError("this is a folder. Name a file in it.")
    try:
        with open(path, "rb") as file:
            # `read` reserves all that it is asked for. A pipe has no size.
            return file.read(min(limit, os.fstat(file.fileno()).st_size or limit))
    except FileNotFoundError:
        raise InputError(f"there is no such file. {fix_if_missing(path)}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"the file can't be read ({cause}). Check its path and permissions.") from None


def decode(content: bytes) -> str:
    """Return text whose lines end in a line feed. A byte that is not UTF-8 is taken as Windows-1252."""
    for signature, kind in BINARY_SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"line 1: this is {kind}, a binary file. Save or unpack it as plain text.")
    text = _characters(content).replace("\ufeff", "").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    for ending in ("\x1a\r\n", "\x1a\n"):
        text = text.removesuffix(ending)
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    if found := [place for place in map(text.find, CONTROL_CODES) if place >= 0]:
        line = text.count("\n", 0, min(found)) + 1
        raise InputError(
            f"line {line} holds the control code {ord(text[min(found)]):#04x}, so this is a binary file "
            "or a damaged one. Save it as plain text, in UTF-8."
        )
    return text


def _characters(content: bytes) -> str:
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(
                f"line {line} is not valid {encoding.upper()}, so this is a binary file or a damaged one. "
                "Save it as plain text, in UTF-8."
            ) from None
    try:
        return content.decode()
    except UnicodeDecodeError:
        text = content.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]+", lambda run: run[0].translate(_WINDOWS_1252), text)


def _wide_encoding(content: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by a byte-order mark, or UTF-16 by the zero high bytes of Latin text."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:SAMPLED_BYTES:2], content[1:SAMPLED_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < MAX_ZERO_LOW_BYTES * len(low):
            return encoding
    return None
