"""The lines around a table. A header of numbers is not a row, and a damaged row is not a header."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence

from qground.input.table.blocks import FEWEST_ROWS, fault
from qground.input.table.ends import End
from qground.input.table.numerals import is_whole, meant_as_number, rough
from qground.input.table.sheet import Sheet
from qground.optimize.errors import InputError

_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d:\d\d")


def opens_with_header(sheet: Sheet, rows: list[int], insisted: bool, notes: list[str]) -> bool:
    """Whether the first row is a count or the columns' numbers. `insisted`: `lines` begins with it."""
    cells = [cell for cell in sheet.cells(rows[0]) if cell]
    if len(rows) <= FEWEST_ROWS or not all(map(is_whole, cells)):
        return False
    end = End(sheet, rows[1:], sheet.numeric[:2])
    (x,), (value,) = sheet.pair(rows[:1], end.columns)
    numbers = list(map(int, cells))
    labels = numbers in (list(range(len(cells))), list(range(1, len(cells) + 1)))
    count = numbers[0] == len(rows) - 1
    in_order = end.ordered and end.leads_to(x, math.inf)
    follows = end.leads_to(x, 10) and end.expects(value)
    if labels and not x:
        header = True
    elif labels and in_order:
        header = not (follows and end.leads_to(x, 3))
        if header and end.has_whole_rows and not insisted:
            raise InputError(_either_way(sheet, rows[0], rows[1:], rows))
    elif end.ordered:
        header = not in_order and (labels or count or (not end.has_whole_x and end.contradicts(x, value)))
    else:
        header = (labels or count) and not end.has_whole_rows
    doubtful = not end.has_whole_rows and (labels or (in_order and not end.has_whole_x and not follows))
    if insisted if header else doubtful:
        notes.append(
            f"{sheet.quote(rows[0])} is read as a row. If it is a header, set {sheet.key(rows[1:])}."
        )
    elif header:
        notes.append(f"{sheet.quote(rows[0])} is skipped as a header. If it is a row, set {sheet.key(rows)}.")
    return header and not insisted


def check_outer_rows(sheet: Sheet, rows: list[int], columns: Sequence[int]) -> None:
    """Refuse a first or last row that is both out of order and off the curve, such as two masses."""
    if len(rows) <= 2 * FEWEST_ROWS:
        return
    for outer, rest, inwards in ((rows[0], rows[1:], 1), (rows[-1], rows[:-1], -1)):
        end = End(sheet, rest[::inwards], columns)
        (x,), (value,) = sheet.pair([outer], columns)
        if not end.ordered or end.leads_to(x, math.inf) or end.x not in (sorted(end.x), sorted(end.x)[::-1]):
            continue
        end_mark = is_whole(x) and is_whole(value) and not end.has_whole_x and rough(x) not in end.x
        if end_mark or end.contradicts(x, value):
            raise InputError(_either_way(sheet, outer, rest, rows))


def _either_way(sheet: Sheet, index: int, without: list[int], rows: list[int]) -> str:
    return (
        f"{sheet.quote(index)} does not follow the other rows, and may not be one. Leave it out with "
        f"[potential] {sheet.key(without)}, or keep it with {sheet.key(rows)}."
    )


def check_neighbours(sheet: Sheet, rows: list[int], columns: Sequence[int], header: int | None) -> None:
    """Refuse a damaged row just above or below the table."""
    above, below = _neighbours(sheet, rows)
    for lines, inwards in ((above, 1), (below, -1)):
        for index in lines:
            cells = [cell for cell in sheet.cells(index) if cell]
            is_count = inwards == 1 and len(cells) <= 2 and str(len(rows)) in cells
            if is_count or index == header:
                continue
            if _is_damaged_row(sheet, index, End(sheet, rows[::inwards], columns), inwards == 1):
                raise InputError(
                    f"{sheet.quote(index)} looks like a row, but {fault(sheet, index)}. "
                    f"Fix it, put # before it, or leave it out with [potential] {sheet.key(rows)}."
                )


def _neighbours(sheet: Sheet, rows: list[int]) -> tuple[list[int], list[int]]:
    first, last = bisect_left(sheet.filled, rows[0]), bisect_left(sheet.filled, rows[-1])
    return sheet.filled[max(0, first - 1) : first], sheet.filled[last + 1 : last + 2]


def _is_damaged_row(sheet: Sheet, index: int, end: End, above: bool) -> bool:
    cells, pattern = sheet.cells(index), sheet.patterns[index].rstrip("e")
    (x,), (value,) = sheet.pair([index], end.columns)
    if _DATE_OR_TIME.search(sheet.lines[index][:200]) and all(math.isnan(rough(c)) for c in cells[:100]):
        return False
    if len(pattern) > len(sheet.usual):
        return end.leads_to(x, 2.5) and (end.expects(value) or math.isnan(rough(value)) or not is_whole(x))
    if end.leads_to(x, 5) or (math.isfinite(rough(x)) and not is_whole(x)):
        return True
    if above and all(is_whole(cell) for cell in cells if cell.strip("-")):
        return False  # a count, a year, or dashes for units
    own = [cells[column] for column in sheet.numeric if column < len(cells) and cells[column]]
    return (bool(own) and all(map(meant_as_number, own))) or end.expects(value)


def note_skipped(sheet: Sheet, rows: list[int], header: int | None, notes: list[str]) -> None:
    """Name the lines that were not read although they begin with a number, or have one and adjoin."""
    adjoining = {index for lines in _neighbours(sheet, rows) for index in lines}
    skipped = [
        index
        for index in sheet.filled
        if not rows[0] <= index <= rows[-1] and index != header
        if sheet.patterns[index].lstrip("e")[0] == "n"
        or (index in adjoining and "n" in sheet.patterns[index])
    ]
    if skipped:
        more = f" and {len(skipped) - 3} more" if len(skipped) > 3 else ""
        listed = ", ".join(map(sheet.quote, skipped[:3]))
        notes.append(f"skipped, as not part of the table at {sheet.key(rows)}: {listed}{more}.")
