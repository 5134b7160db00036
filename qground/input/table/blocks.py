"""Find the lines that are the table. A *block* is a run of rows, as a list of their indices in the sheet."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import groupby, pairwise

from qground.input.table.cells import SPACES, Sheet, excerpt
from qground.input.table.hints import how_to_choose
from qground.input.table.numbers import guess_value, is_integer, meant_as_number
from qground.optimize.errors import InputError

MIN_ROWS = 3  # one or two lines of numbers among a program's keywords are its settings, not a table
HEADER_DEPTH = 3  # a title, names and units: the lines that may be repeated amid the rows
SAMPLED_LINES = 100  # of the text between two blocks; enough to find its keywords
SAMPLED_ROWS = 200  # at an end of the table; enough to show how its numbers are written
ORDERED_ROWS = 8  # so many rows are seldom in order by chance
NEXT_ROW_STEPS = 3  # a next row lies within so many steps in x, as the spacing may be uneven
# How far V in a next row may miss the parabola through the last three, in first and second differences.
SLOPE_ALLOWANCE, CURVATURE_ALLOWANCE = 1.2, 2.0


def find_rows(sheet: Sheet) -> list[int]:
    """Return the one block of rows. Only blank lines, comments and a repeated header may interrupt it."""
    blocks = _blocks(sheet)
    main = max(blocks, key=len)
    tables = [block for block in blocks if block is main or not _is_settings(sheet, block, main)]
    others = _tables_of_other_widths(sheet, tables, main)
    if any("t" not in sheet.patterns[other[0]] for other in others):
        raise InputError(f"it holds more than one table. {how_to_choose(sheet, sorted(tables + others))}")
    if len(tables) > 1:
        if len(main) < MIN_ROWS or not all(_same_cells(sheet, block, main) for block in tables):
            raise InputError(_describe_interruption(sheet, tables, others))
        sheet.notes.append(f"the same table is there {len(tables)} times; {sheet.lines_key(main)} is read.")
    return main


def why_not_a_row(sheet: Sheet, index: int) -> str:
    pattern = sheet.patterns[index]
    for cell, letter, expected in zip(sheet.cells(index), pattern, sheet.row_pattern, strict=False):
        if expected == "n" and letter != "n":
            return f"{excerpt(cell)} is not a number" if cell else "a cell is empty"
    if (count := len(pattern.rstrip("e"))) == sheet.width:
        return "it is not like the other rows"
    return f"it has {count} cell{'s' * (count != 1)} where the other rows have {sheet.width}"


class TableEnd:
    """The rows at one end of a table, from that end inwards. They predict what a further row would hold."""

    def __init__(self, sheet: Sheet, rows: Sequence[int], columns: Sequence[int]) -> None:
        cells = list(zip(*sheet.two_columns(rows[:SAMPLED_ROWS], columns), strict=True))
        self.has_integer_x = any(is_integer(x) for x, _ in cells)
        self.has_integer_rows = any(is_integer(x) and is_integer(value) for x, value in cells)
        points = {guess_value(x): guess_value(value) for x, value in cells}  # a repeated row counts once
        self.x, self.values = list(points), list(points.values())
        steps = [outer - inner for outer, inner in pairwise(self.x[:ORDERED_ROWS])]
        self.ordered = bool(steps) and (all(step > 0 for step in steps) or all(step < 0 for step in steps))

    def continues_to(self, x_cell: str, steps: float = math.inf) -> bool:
        """Whether this x lies at most so many steps further out or, for unordered rows, near their range."""
        x = guess_value(x_cell)
        if self.ordered:
            return 0 < (x - self.x[0]) / (self.x[0] - self.x[1]) <= steps
        return _near_range(x, self.x)

    def predicts(self, value_cell: str) -> bool:
        """Whether the next row could have this V, by quadratic extrapolation from the last three."""
        value = guess_value(value_cell)
        if not self.ordered:
            return math.isfinite(value) and not is_integer(value_cell)
        first = self.values[0] - self.values[1]
        second = first - (self.values[1] - self.values[2]) if len(self.values) > 2 else 0.0
        allowance = max(SLOPE_ALLOWANCE * abs(first), CURVATURE_ALLOWANCE * abs(second))
        return abs(value - (self.values[0] + first + second)) <= allowance

    def contradicts(self, x_cell: str, value_cell: str) -> bool:
        """Whether this x lies between two rows, while its V is far from the two rows on either side."""
        x = guess_value(x_cell)
        for k, (a, b) in enumerate(pairwise(self.x)):
            if min(a, b) < x < max(a, b):
                return not _near_range(guess_value(value_cell), self.values[max(0, k - 1) : k + 3])
        return False


def _near_range(number: float, others: list[float]) -> bool:
    """Whether a number lies in the range of the others, extended by its own width on each side."""
    low, high = min(others), max(others)
    return low - (high - low) <= number <= high + (high - low)


def _blocks(sheet: Sheet) -> list[list[int]]:
    row_patterns = {pattern for pattern in set(sheet.patterns) if _can_be_row(sheet, pattern)}
    blocks: list[list[int]] = []
    header: list[str] = []
    after_repeated_header = False
    for are_rows, group in groupby(sheet.content, lambda index: sheet.patterns[index] in row_patterns):
        run = list(group)
        if are_rows and after_repeated_header:
            blocks[-1] += run
        elif are_rows:
            blocks.append(run)
        elif not blocks:
            header = [sheet.lines[i].strip() for i in run[-HEADER_DEPTH:] if "n" not in sheet.patterns[i]]
        else:
            after_repeated_header = len(blocks) == 1 and all(sheet.lines[i].strip() in header for i in run)
    return blocks


def _can_be_row(sheet: Sheet, pattern: str) -> bool:
    """Whether a line with this pattern has the table's columns. Some of them may still lack a number."""
    ends_in_remark = sheet.separator != SPACES and "n" not in pattern[len(sheet.row_pattern) :]
    return (
        len(pattern) >= sheet.width
        and (len(pattern) <= len(sheet.row_pattern) or ends_in_remark)
        and pattern[sheet.numeric_columns[0]] != "t"
        and sum(pattern[column] == "n" for column in sheet.numeric_columns) >= 2
    )


def _is_settings(sheet: Sheet, block: list[int], main: list[int]) -> bool:
    """Whether a short block is a program's settings, not a part of the table. Two of three signs decide."""
    if len(block) >= MIN_ROWS or len(main) < MIN_ROWS:
        return False
    between, columns = _lines_between(sheet, *sorted([block, main])), sheet.numeric_columns[:2]
    end = TableEnd(sheet, main if block[0] < main[0] else main[::-1], columns)
    x, values = sheet.two_columns(block, columns)
    only_integers = all(map(is_integer, x + values)) and not end.has_integer_rows
    keywords_between = sum(not meant_as_number(sheet.cells(index)[0]) for index in between) >= 2
    far_in_x = not any(end.continues_to(cell, len(between) + NEXT_ROW_STEPS) for cell in x)
    return only_integers + keywords_between + far_in_x >= 2


def _lines_between(sheet: Sheet, earlier: list[int], later: list[int]) -> list[int]:
    start = bisect_left(sheet.content, earlier[-1]) + 1
    return sheet.content[start : min(start + SAMPLED_LINES, bisect_left(sheet.content, later[0]))]


def _same_cells(sheet: Sheet, one: list[int], other: list[int]) -> bool:
    pairs = zip(one, other, strict=True)
    return len(one) == len(other) and all(sheet.cells(i) == sheet.cells(j) for i, j in pairs)


def _describe_interruption(sheet: Sheet, blocks: list[list[int]], others: list[list[int]]) -> str:
    line, *more = _lines_between(sheet, blocks[0], blocks[1])
    fix = how_to_choose(sheet, sorted(blocks + others))
    if len(more) >= 2 and "n" not in sheet.patterns[line]:  # a passage of text rather than a damaged row
        return f"the numbers stop at {sheet.quote(line)} and begin again further on. {fix}"
    return (
        f"{sheet.quote(line)} interrupts the numbers: {why_not_a_row(sheet, line)}. If it is one table, "
        f"fix that line or put # before it. Or are these several curves? {fix}"
    )


def _tables_of_other_widths(sheet: Sheet, tables: list[list[int]], main: list[int]) -> list[list[int]]:
    """Return the runs of like lines, with two numbers or more, that lie outside these tables."""
    taken = {index for table in tables for index in table}
    runs = groupby(sheet.content, lambda index: "" if index in taken else sheet.patterns[index])
    others = [list(run) for pattern, run in runs if pattern.count("n") >= 2]
    return [run for run in others if len(run) >= MIN_ROWS and not _same_cells(sheet, run, main)]
