"""Split lines into cells, and find the separator that a file uses.

A line's *pattern* has a letter for each cell: n for a number, t for text and e for empty. So the line
"HCl,1.5,,-2" has the pattern "tnen". Blank lines, comments and rules such as ----- have the pattern "".
A line's *shape* is its text with each run of digits replaced by one 0. A million rows have few shapes,
so only those are examined.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from qground.optimize.errors import InputError

SPACES = " "
# In order of preference. Spaces come before commas, so that "0,5 1,5" is two numbers.
SEPARATORS = ("\t", ";", SPACES, ", ", ",", "|")
SAMPLED_SHAPES = 2000  # the commonest shapes decide the separator; more would only take longer
LONG_LINE = 1000  # characters; longer lines are not matched against the patterns that can backtrack
SCANNED_CHARACTERS = 100  # the start of a line or a cell is enough to show whether it holds numbers
EXCERPT_LENGTH = 60  # characters quoted in a message, which then fit on one line of a terminal

# What a spreadsheet or a Windows program writes for a failed calculation. It only looks like a comment.
ERROR_VALUE = (
    r"#(?:N/[ABD]\b|NV\b|NAME\?|\u00a1?(?:DIV/0|VAL[A-Z]+|WERT|REF|BEZUG|NUM|NOMBRE|ZAHL|NULL)!)"
    r"|(?<=\d[.,])#[A-Z]+"
)
_COMMENT_MARK = re.compile(r"[#!%@&/]")
_BEFORE_COMMENT = re.compile(rf'(?!\s*(?:@|//|&\s*$))(?:"[^"]*+"|{ERROR_VALUE}|(?<=\d)%(?![ ]*\w)|[^#!%])*+')
_WORDS = re.compile(r'"[^"]*+"|\S+')
_RULE = re.compile(r"(?:[-=_*~+:|\s]*[-=_~]{2}[-=_*~+:|\s]*+|\s*\*{20,}\s*)")
# Any marks between the digits are accepted here. numbers.py decides what they mean, for a whole column.
_NUMBER = re.compile(
    r"[-+]?(?:\d++(?:[ ']\d++)*+(?:[.,]\d++)*+\.?|\.\d++)(?:(?:[eEdDqQ]|\*\^)[-+]?\d++|[-+]\d++)?", re.ASCII
)
# {1.0, 2.0}, as Mathematica writes a list; [1. 2.] from NumPy; (1.0, 2.0) from Python.
_BRACKETED = re.compile(r"[\s\[{(]*[\[{(]\s*+([-+.\d][-+.\deE*^,\s]*+)[\]})][\]}),;\s]*")
# Fortran's fixed widths leave no space before a minus sign: 4.2500-10.9687. A range has fewer digits.
_RUN_TOGETHER = re.compile(r"(\.\d{3,}+(?:[eEdD][-+]\d++)?)(?=-\d*+\.\d{3})")
_RUN_TOGETHER_SHAPE = re.compile(r"\.0(?:[eEdD][-+]0)?-0?\.0")


class Sheet:
    """A file's lines with their patterns. The other modules refer to a line by its index in `lines`."""

    def __init__(self, lines: list[str], line_numbers: Sequence[int], patterns: list[str], separator: str):
        self.lines, self.line_numbers = lines, line_numbers
        self.patterns, self.separator = patterns, separator
        self.content = [index for index, pattern in enumerate(patterns) if pattern]
        self.row_pattern = self._commonest_row_pattern()
        self.width = len(self.row_pattern.rstrip("e"))  # trailing separators add no column
        self.numeric_columns = [column for column, letter in enumerate(self.row_pattern) if letter == "n"]
        self.notes: list[str] = []  # for the user: what was skipped or assumed

    def cells(self, index: int) -> list[str]:
        return split(without_comment(self.lines[index]), self.separator)

    def two_columns(self, rows: Iterable[int], columns: Sequence[int]) -> tuple[list[str], list[str]]:
        """Return the cells of two columns. A row that is too short gives an empty cell."""
        (i, j), first, second = columns, [], []
        for row in map(self.cells, rows):
            first.append(row[i] if i < len(row) else "")
            second.append(row[j] if j < len(row) else "")
        return first, second

    def quote(self, index: int) -> str:
        """Return a line's number and text, for a message."""
        return f"line {self.line_numbers[index]} ({excerpt(self.lines[index])})"

    def lines_key(self, rows: Sequence[int]) -> str:
        """Return the key of [potential] that chooses these rows."""
        return f"lines = [{self.line_numbers[rows[0]]}, {self.line_numbers[rows[-1]]}]"

    def _commonest_row_pattern(self) -> str:
        """Return the pattern with two numbers or more that most often occurs on consecutive lines."""
        patterns = [self.patterns[index] for index in self.content]
        counts = Counter(patterns)
        repeats = Counter(one for one, following in pairwise(patterns) if one == following)
        if candidates := [pattern for pattern in counts if pattern.count("n") >= 2]:
            return max(candidates, key=lambda row: (repeats[row], counts[row], -row.count("t")))
        fix = "A table needs x and V on each line, separated by spaces, tabs, commas or semicolons."
        if not self.content:
            raise InputError(f"up to line {len(self.lines)} it is empty but for comments. {fix}")
        with_digits = (i for i in self.content if any(map(str.isdigit, self.lines[i][:SCANNED_CHARACTERS])))
        example = self.quote(next(with_digits, self.content[0]))
        raise InputError(f"no line has two numbers; see {example}. {fix}")


def split_into_cells(lines: list[str], start: int, separator: str | None = None) -> Sheet:
    """Find each line's pattern, and an unknown separator. The lines before `start` count as comments."""
    shapes = _shapes(lines[start:])
    if any(_RUN_TOGETHER_SHAPE.search(shape) or _unbracketed(shape) != shape for shape in set(shapes)):
        lines = lines[:start] + [_RUN_TOGETHER.sub(r"\1 ", _unbracketed(line)) for line in lines[start:]]
        shapes = _shapes(lines[start:])
    counts = Counter(shapes)
    common = dict(counts.most_common(SAMPLED_SHAPES))
    separator = separator or max(SEPARATORS, key=lambda separator: _score(separator, common))
    patterns = {shape: pattern_of(shape, separator) for shape in counts}
    return Sheet(lines, range(1, len(lines) + 1), [""] * start + [patterns[s] for s in shapes], separator)


def without_comment(line: str) -> str:
    if not _COMMENT_MARK.search(line):
        return line
    kept = _BEFORE_COMMENT.match(line)
    return kept[0] if kept else ""


def split(line: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotes and the spaces around them."""
    if '"' in line or "'" in line:
        return [cell.strip().lstrip("=").strip("\"' ") for cell in _split_quoted(line, separator)]
    if separator == SPACES:
        return line.rstrip(",; \t").split()
    return [cell.strip() for cell in line.split(separator)]


def _split_quoted(line: str, separator: str) -> list[str]:
    if line.count('"') == 2 and line[0] == line[-1] == '"':  # a spreadsheet held the whole row in one cell
        line = line[1:-1]
    if separator == SPACES:
        return _WORDS.findall(line.rstrip(",; \t"))
    if len(separator) == 1:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return line.split(separator)


def pattern_of(line: str, separator: str) -> str:
    line = without_comment(line)
    if not line.strip(" \t,;\"'") or (len(line) < LONG_LINE and _RULE.fullmatch(line)):
        return ""
    letters = "".join("n" if _NUMBER.fullmatch(c) else "t" if c else "e" for c in split(line, separator))
    return letters if letters.strip("e") else ""


def excerpt(text: str) -> str:
    """Return text from the file in quotes, shortened and safe to print."""
    words = " ".join(text[:LONG_LINE].split())
    return repr(words if len(words) <= EXCERPT_LENGTH else words[: EXCERPT_LENGTH - 3] + "...")


def _shapes(lines: list[str]) -> list[str]:
    codes = np.frombuffer("\n".join(lines).encode().translate(bytes.maketrans(b"123456789", b"0" * 9)), "u1")
    digit = codes == ord("0")
    keep = np.ones(len(codes), bool)
    keep[1:] = ~(digit[1:] & digit[:-1])
    return codes[keep].tobytes().decode().split("\n")


def _unbracketed(line: str) -> str:
    match = len(line) < LONG_LINE and _BRACKETED.fullmatch(line)
    return match[1] if match else line


def _score(separator: str, counts: dict[str, int]) -> float:
    """Count the lines that this separator splits into numbers, from the `counts` of each shape."""
    rows = {shape: pattern for shape in counts if (pattern := pattern_of(shape, separator)).count("n") >= 2}
    if separator == "\t" and _tabs_only_align(list(rows.values())):
        return -1.0
    return sum(counts[shape] * _share_of_numbers(shape, separator) for shape in rows)


def _share_of_numbers(shape: str, separator: str) -> float:
    """Return the fraction of cells that are numbers. Text such as 0,0 counts as several failed cells."""
    cells = [cell for cell in split(without_comment(shape), separator) if cell]
    texts = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
    unsplit = sum(len(re.findall(r"0[,;|]|[,;|]0", cell)) for cell in texts)
    return (len(cells) - len(texts)) / (len(cells) + unsplit)


def _tabs_only_align(patterns: list[str]) -> bool:
    """Whether tabs are mere spacing: the rows differ in their number, or a whole inner column is empty."""
    if len(set(map(len, patterns))) != 1:
        return True
    columns = "".join("e" if set(column) == {"e"} else "n" for column in zip(*patterns, strict=True))
    return "e" in columns.rstrip("e")
