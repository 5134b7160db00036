"""The text above a table, and the names of the columns in it."""

import re

from qground.input.table.cells import SPACES, pattern, split, without_comment
from qground.input.table.sheet import Sheet

HEADER_LINES = 30
LONGEST_LINE = 20_000

_OPENING = re.compile(r"^\s*(?:[#!%]+|//) ?(?:\s*(?:columns?|fields)\b:?)?", re.I)
# A word or a quoted phrase, and its unit if one follows: r (A), r [A], r / A, r in A.
_NAME = re.compile(r'"[^"]*+"|\S++(?:\s++(?:\([^()]*+\)|\[[^\[\]]*+\]|(?:/|in)\s++\S++))?')
_LEGEND = re.compile(r'@\s*s(\d{1,4})\s+legend\s+"(.*)"')


def header_lines(sheet: Sheet, first_row: int) -> list[str]:
    """The lines above the first row that are not blank, back to any earlier table."""
    lines: list[str] = []
    for line in reversed(sheet.lines[max(0, first_row - 4 * HEADER_LINES) : first_row]):
        letters = pattern(line, sheet.separator)
        if letters.count("n") >= 2 and "t" not in letters and any("t" in pattern(x, SPACES) for x in lines):
            break
        if line.strip():
            lines.append(line[:LONGEST_LINE])
    return lines[:HEADER_LINES][::-1]


def column_names(sheet: Sheet, first_row: int) -> list[list[str]]:
    """Each line that has a name for every column, the nearest first: names and units may have one each."""
    start = first_row
    if not any(sheet.patterns[:first_row]):  # `lines` may begin below the header, amid the rows
        while start and _is_row(sheet, sheet.lines[start - 1]):
            start -= 1
    above = header_lines(sheet, start)
    found: list[list[str]] = []
    for line in [line for line in reversed(above) if any(map(str.isalnum, line))][:4]:
        if names := _names(sheet, line):
            found.append(names)
        elif found or line.strip().isalpha():  # above a keyword such as "values" are only more keywords
            break
    if legends := {int(match[1]) + 1: match[2] for line in above if (match := _LEGEND.match(line))}:
        return [[legends.get(column, "" if column else "x") for column in range(len(sheet.usual))]]
    return found


def _is_row(sheet: Sheet, line: str) -> bool:
    return pattern(line, sheet.separator) == sheet.usual


def _names(sheet: Sheet, line: str) -> list[str] | None:
    if line.lstrip().startswith("@") or line.lower().startswith("sep="):
        return None
    width, full = len(sheet.usual.rstrip("e")), len(sheet.usual)
    opened = _OPENING.sub("", line)
    ways = [
        way
        for text in (without_comment(opened), opened, line)
        for way in (
            split(text, sheet.separator) if sheet.separator != SPACES else [],
            re.split(r"\s{2,}|\t", text.strip()),
            _NAME.findall(text) if not re.search(r"[,;] ", text) else [],
            split(text, ","),
            split(text, ";"),
        )
    ]
    for way in ways:
        names = [name.strip().strip("\"'") for name in way]
        if len(names) >= width and sum(map(bool, names)) >= 2 and not any(names[full:]):
            return (names + [""] * full)[:full]
    # R, and pandas between spaces, give no name to the column of row numbers.
    if without_comment(line).strip() and width > 2 and '"' in line:
        return next((["", *(name.strip('"') for name in w)] for w in ways if len(w) == full - 1), None)
    return None
