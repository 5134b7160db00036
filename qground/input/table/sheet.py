"""A file's lines, each with the pattern of its cells."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

from qground.input.table import cells
from qground.input.table.spacing import needs_spacing, spaced
from qground.optimize.errors import InputError


@dataclass(frozen=True)
class Sheet:
    """Lines are addressed by index. Those before the chosen ones have no pattern, like comments."""

    lines: list[str]
    line_numbers: Sequence[int]
    patterns: list[str]
    separator: str

    @classmethod
    def of(cls, lines: list[str], start: int) -> Self:
        shapes = cells.shapes(lines[start:])
        if needs_spacing(set(shapes)):
            lines = lines[:start] + [spaced(line) for line in lines[start:]]
            shapes = cells.shapes(lines[start:])
        counts = Counter(shapes)
        separator = cells.find_separator(counts)
        known = {shape: cells.pattern(shape, separator) for shape in counts}
        return cls(lines, range(1, len(lines) + 1), [""] * start + [known[s] for s in shapes], separator)

    @cached_property
    def filled(self) -> list[int]:
        """The lines that are not blank, a comment or a rule."""
        return [index for index, pattern in enumerate(self.patterns) if pattern]

    @cached_property
    def usual(self) -> str:
        """The pattern of the table's rows: the one with two numbers or more that most often repeats."""
        patterns = [self.patterns[index] for index in self.filled]
        counts = Counter(patterns)
        repeats = Counter(one for one, following in pairwise(patterns) if one == following)
        rows = [pattern for pattern in counts if pattern.count("n") >= 2]
        if not rows:
            raise InputError(self._no_rows())
        return max(rows, key=lambda row: (repeats[row], counts[row], -row.count("t")))

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that usually hold a number."""
        return [column for column, letter in enumerate(self.usual) if letter == "n"]

    def cells(self, index: int) -> list[str]:
        return cells.split(cells.without_comment(self.lines[index]), self.separator)

    def pair(self, rows: Iterable[int], columns: Sequence[int]) -> tuple[list[str], list[str]]:
        """The cells of two columns."""
        (i, j), first, second = columns, [], []
        for row in map(self.cells, rows):
            first.append(row[i] if i < len(row) else "")
            second.append(row[j] if j < len(row) else "")
        return first, second

    def quote(self, index: int) -> str:
        """A line for a message, with its number."""
        return f"line {self.line_numbers[index]} ({excerpt(self.lines[index])})"

    def key(self, rows: Sequence[int]) -> str:
        """The setting that chooses these rows."""
        return f"lines = [{self.line_numbers[rows[0]]}, {self.line_numbers[rows[-1]]}]"

    def _no_rows(self) -> str:
        fix = "A table needs x and V on each line, parted by spaces, tabs, commas or semicolons."
        if not self.filled:
            return f"up to line {len(self.lines)} it is empty but for comments. {fix}"
        with_digits = (i for i in self.filled if any(map(str.isdigit, self.lines[i][:100])))
        return f"no line has two numbers; see {self.quote(next(with_digits, self.filled[0]))}. {fix}"


def excerpt(text: str) -> str:
    """Text from the file, quoted, short and safe to print."""
    words = " ".join(text[:400].split())
    return repr(words if len(words) <= 60 else words[:57] + "...")
