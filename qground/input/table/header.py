"""Find the text above a table, and the part of it that describes the table."""

import re

from qground.input.table.cells import SPACES, Sheet, pattern_of, without_comment

HEADER_LINES = 30  # text further above a table seldom describes it
HEADER_SEARCH = 4 * HEADER_LINES  # leaves room for blank lines
HEADER_LINE_LENGTH = 20_000  # characters; bounds the time spent on a file without line breaks

_UNITS = re.compile(r"\bunits?\b", re.I)
_X_OR_V = re.compile(
    r"\b(?:(?i:energy|energies|(?:potential|distance|length|angle|column|value)s?)|[rRxVEU])\b"
)
_RESULT = re.compile(r"[^\W\d_]{2}.{0,80}[\s=:]-?\d++\.\d")  # as in "Energy = -1.5"


def header_lines(sheet: Sheet, first_row: int) -> list[str]:
    """Return the lines above the first row that are not blank, back to any earlier table."""
    return [line for _, line in _lines_upwards(sheet, first_row)][::-1]


def description(sheet: Sheet, first_row: int) -> str:
    """Return the lines of the header that may give the table's units.

    These are the nearest paragraph, and earlier lines that speak of x or V. A program's output of other
    results ends the search. A line that speaks of units counts wherever it is.
    """
    lines: list[str] = []
    below, in_paragraph, past_results = None, True, False
    for index, line in _lines_upwards(sheet, first_row):
        in_paragraph &= below in (None, index + 1)
        if _UNITS.search(line) or (not past_results and (in_paragraph or _X_OR_V.search(line))):
            lines.append(line)
        past_results |= bool(_RESULT.search(without_comment(line)))
        below = index
    return "\n".join(reversed(lines))


def _lines_upwards(sheet: Sheet, first_row: int) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    for index in reversed(range(max(0, first_row - HEADER_SEARCH), first_row)):
        line = sheet.lines[index]
        pattern = pattern_of(line, sheet.separator)
        is_row = pattern.count("n") >= 2 and "t" not in pattern
        if is_row and any("t" in pattern_of(below, SPACES) for _, below in lines):
            break
        if line.strip():
            lines.append((index, line[:HEADER_LINE_LENGTH]))
    return lines[:HEADER_LINES]
