"""One line as cells, and which separator a file uses."""

import csv
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

SPACES = " "
# In order of preference. Spaces come before commas, so that "0,5 1,5" is two numbers.
SEPARATORS = ("\t", ";", SPACES, ", ", ",", "|")

# What a spreadsheet or a Windows program writes for a failed number. It only looks like a comment.
FAILED = (
    r"#(?:N/[ABD]\b|NV\b|NAME\?|\u00a1?(?:DIV/0|VAL[A-Z]+|WERT|REF|BEZUG|NUM|NOMBRE|ZAHL|NULL)!)"
    r"|(?<=\d[.,])#[A-Z]+"
)
_MAY_HAVE_COMMENT = re.compile(r"[#!%@&/]").search
_BEFORE_COMMENT = re.compile(rf'(?!\s*(?:@|//|&\s*$))(?:"[^"]*+"|{FAILED}|(?<=\d)%(?![ ]*\w)|[^#!%])*+')
_WORDS = re.compile(r'"[^"]*+"|\S+')
_RULE = re.compile(r"(?:[-=_*~+:|\s]*[-=_~]{2}[-=_*~+:|\s]*+|\s*\*{20,}\s*)")
# Any marks between the digits will do here. Their sense is settled later, for a whole column.
_NUMBER = re.compile(
    r"[-+]?(?:\d++(?:[ ']\d++)*+(?:[.,]\d++)*+\.?|\.\d++)(?:(?:[eEdDqQ]|\*\^)[-+]?\d++|[-+]\d++)?", re.ASCII
)


def without_comment(line: str) -> str:
    if not _MAY_HAVE_COMMENT(line):
        return line
    kept = _BEFORE_COMMENT.match(line)
    return kept[0] if kept else ""


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and the spaces around them."""
    if '"' in line or "'" in line:
        return [cell.strip().lstrip("=").strip("\"' ") for cell in _split_quoted(line, separator)]
    if separator == SPACES:
        return line.rstrip(",; \t").split()
    return [cell.strip() for cell in line.split(separator)]


def _split_quoted(line: str, separator: str) -> list[str]:
    if line.count('"') == 2 and line[0] == line[-1] == '"':  # a whole row that was kept in one cell
        line = line[1:-1]
    if separator == SPACES:
        return _WORDS.findall(line.rstrip(",; \t"))
    if len(separator) == 1:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return line.split(separator)


def pattern(line: str, separator: str) -> str:
    """A letter for each cell: n for a number, t for text, e if empty. Nothing, if the line says nothing."""
    line = without_comment(line)
    if not line.strip(" \t,;\"'") or (len(line) < 1000 and _RULE.fullmatch(line)):
        return ""
    letters = "".join("n" if _NUMBER.fullmatch(c) else "t" if c else "e" for c in split(line, separator))
    return letters if letters.strip("e") else ""


def shapes(lines: list[str]) -> list[str]:
    """Each line with every run of digits as one 0. A million rows have few shapes to examine."""
    codes = np.frombuffer("\n".join(lines).encode().translate(bytes.maketrans(b"123456789", b"0" * 9)), "u1")
    digit = codes == ord("0")
    keep = np.ones(len(codes), bool)
    keep[1:] = ~(digit[1:] & digit[:-1])
    return codes[keep].tobytes().decode().split("\n")


def find_separator(counts: Mapping[str, int]) -> str:
    """The separator that turns the most lines into numbers. `counts` says how often each shape occurs."""
    common = Counter(counts).most_common(2000)

    def merit(separator: str) -> float:
        rows = {shape: row for shape, _ in common if (row := pattern(shape, separator)).count("n") >= 2}
        if separator == "\t" and _tabs_only_align(list(rows.values())):
            return -1.0
        return sum(counts[shape] * _share_of_numbers(shape, separator) for shape in rows)

    return max(SEPARATORS, key=merit)


def _share_of_numbers(shape: str, separator: str) -> float:
    """Among the cells of a line. Text that has swallowed numbers and their separators counts for more."""
    cells = [cell for cell in split(without_comment(shape), separator) if cell]
    texts = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
    swallowed = sum(len(re.findall(r"0[,;|]|[,;|]0", cell)) for cell in texts)
    return (len(cells) - len(texts)) / (len(cells) + swallowed)


def _tabs_only_align(rows: list[str]) -> bool:
    """Two tabs may enclose an empty cell, but only if all rows have as many, and no column is all empty."""
    if len(set(map(len, rows))) != 1:
        return True
    filled = "".join("e" if set(column) == {"e"} else "n" for column in zip(*rows, strict=True))
    return "e" in filled.rstrip("e")
