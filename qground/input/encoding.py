"""From a file's bytes to its text, whichever editor or spreadsheet saved it."""

import codecs
import re

from qground.optimize.errors import InputError

# UTF-32 first, because its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SIGNATURES = {
    b"PK\x03\x04": "a workbook, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "a gzip archive",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "rich text (RTF)",
}
# All but tab, the line and page breaks, and the escape that colours a terminal's log.
CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\v\f\r\x1b"]

# What word processors and web pages put for a minus, a space, a quote, and nothing at all.
TYPOGRAPHY = (
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060", "")
)

# The "surrogateescape" handler keeps a byte b that is not UTF-8 as U+DC00 + b.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(content: bytes) -> str:
    """Text whose lines end in a line feed. A byte that is not UTF-8 is taken as Windows-1252."""
    for signature, kind in SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"line 1: this is {kind}, a binary file. Save or unpack it as plain text.")
    text = _characters(content).replace("\ufeff", "").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    for ending in ("\x1a\r\n", "\x1a\n"):
        text = text.removesuffix(ending)
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    if found := [place for place in map(text.find, CONTROLS) if place >= 0]:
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
        return re.sub("[\udc80-\udcff]+", lambda stray: stray[0].translate(_WINDOWS_1252), text)


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32 by its mark. Without one, every second byte of UTF-16 is zero in Latin text."""
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None
