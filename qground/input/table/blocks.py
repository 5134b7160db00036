"""Which lines of a file are the table."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import groupby

from qground.input.table.cells import SPACES
from qground.input.table.ends import End
from qground.input.table.numerals import is_whole, meant_as_number
from qground.input.table.sheet import Sheet, excerpt
from qground.optimize.errors import InputError

# Fewer rows than this, among a program's keywords, are its settings rather than a table.
FEWEST_ROWS = 3
LISTED = 6


def find_rows(sheet: Sheet, notes: list[str]) -> list[int]:
    """The one run of rows. Only blank lines, comments and a repeat of the header may interrupt it."""
    blocks = _blocks(sheet)
    main = max(blocks, key=len)
    kept = [block for block in blocks if block is main or not _are_settings(sheet, block, main)]
    if len(kept) > 1 and len(main) >= FEWEST_ROWS and all(_same(sheet, block, main) for block in kept):
        notes.append(f"the same table is there {len(kept)} times; {sheet.key(main)} is read.")
        kept = [main]
    if len(kept) > 1:
        raise InputError(_interruption(sheet, kept))
    if others := _other_tables(sheet, main):
        raise InputError(f"it holds more than one table. {choice(sheet, sorted([main, *others]))}")
    return main


def choice(sheet: Sheet, blocks: Sequence[Sequence[int]]) -> str:
    """The setting for each block. Of many, the longest are shown."""
    shown = sorted(sorted(blocks, key=len, reverse=True)[:LISTED], key=lambda block: block[0])
    listed = "; ".join(
        f"{sheet.key(block)} ({len(block)} from {excerpt(sheet.lines[block[0]])})" for block in shown
    )
    more = f"; and {len(blocks) - LISTED} more" if len(blocks) > LISTED else ""
    return f"Choose the rows with [potential] {listed}{more}."


def fault(sheet: Sheet, index: int) -> str:
    """Why a line is not a row."""
    cells, pattern, usual = sheet.cells(index), sheet.patterns[index], sheet.usual
    for cell, letter, expected in zip(cells, pattern, usual, strict=False):
        if expected == "n" != letter:
            return f"{excerpt(cell)} is not a number" if cell else "a cell is empty"
    count, expected_count = len(pattern.rstrip("e")), len(usual.rstrip("e"))
    if count == expected_count:
        return "it is not like the other rows"
    return f"it has {count} cell{'s' * (count != 1)} where the other rows have {expected_count}"


def _blocks(sheet: Sheet) -> list[list[int]]:
    fitting = {pattern for pattern in set(sheet.patterns) if _fits(sheet, pattern)}
    blocks: list[list[int]] = []
    header: list[str] = []
    joined = False
    for are_rows, group in groupby(sheet.filled, lambda index: sheet.patterns[index] in fitting):
        run = list(group)
        if are_rows and joined:
            blocks[-1] += run
        elif are_rows:
            blocks.append(run)
        elif not blocks:
            header = [sheet.lines[index].strip() for index in run[-3:] if "n" not in sheet.patterns[index]]
        else:
            joined = all(sheet.lines[index].strip() in header for index in run)
    return blocks


def _fits(sheet: Sheet, pattern: str) -> bool:
    """Whether the columns of such a line are those of the table. Some may still lack their number."""
    usual = sheet.usual
    remark = sheet.separator != SPACES and "n" not in pattern[len(usual) :]
    return (
        len(pattern) >= len(usual.rstrip("e"))
        and (len(pattern) <= len(usual) or remark)
        and pattern[sheet.numeric[0]] != "t"
        and sum(pattern[column] == "n" for column in sheet.numeric) >= 2
    )


def _are_settings(sheet: Sheet, block: list[int], main: list[int]) -> bool:
    """Whether a stray line or two of numbers stand apart from the table: two of three signs must say so."""
    if len(block) >= FEWEST_ROWS or len(main) < FEWEST_ROWS:
        return False
    above = block[0] < main[0]
    between = _between(sheet, block, main) if above else _between(sheet, main, block)
    end = End(sheet, main if above else main[::-1], sheet.numeric[:2])
    x, values = sheet.pair(block, end.columns)
    whole = all(map(is_whole, x + values)) and not end.has_whole_rows
    keywords = sum(not meant_as_number(sheet.cells(index)[0]) for index in between[:100])
    aside = not any(end.leads_to(cell, len(between) + 3) for cell in x)
    return whole + (keywords >= 2) + aside >= 2


def _between(sheet: Sheet, earlier: list[int], later: list[int]) -> list[int]:
    """The first hundred lines that part two blocks."""
    start = bisect_left(sheet.filled, earlier[-1]) + 1
    return sheet.filled[start : min(start + 100, bisect_left(sheet.filled, later[0]))]


def _same(sheet: Sheet, one: list[int], other: list[int]) -> bool:
    return len(one) == len(other) and all(
        sheet.cells(i) == sheet.cells(j) for i, j in zip(one, other, strict=True)
    )


def _interruption(sheet: Sheet, blocks: list[list[int]]) -> str:
    line, *more = _between(sheet, blocks[0], blocks[1])
    if len(more) >= 2 and "n" not in sheet.patterns[line]:
        return f"the numbers stop at {sheet.quote(line)} and begin again further on. {choice(sheet, blocks)}"
    return (
        f"{sheet.quote(line)} interrupts the numbers: {fault(sheet, line)}. If it is one table, fix that "
        f"line or put # before it. Or are these several curves? {choice(sheet, blocks)}"
    )


def _other_tables(sheet: Sheet, main: list[int]) -> list[list[int]]:
    """Runs of numbers with another count of columns."""
    outside = (index for index in sheet.filled if not main[0] <= index <= main[-1])
    runs = groupby(outside, lambda index: (sheet.patterns[index], index > main[0]))
    tables = [list(run) for (pattern, _), run in runs if "t" not in pattern and pattern.count("n") >= 2]
    return [run for run in tables if len(run) >= FEWEST_ROWS and not _same(sheet, run, main)]
