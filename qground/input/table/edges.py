"""Check the edges of a table, where a header of numbers can pass for a row, or a damaged row for text."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence

from qground.input.table.blocks import MIN_ROWS, NEXT_ROW_STEPS, TableEnd, why_not_a_row
from qground.input.table.cells import Sheet
from qground.input.table.numbers import counts_up, guess_value, is_integer, meant_as_number
from qground.optimize.errors import InputError

# How many steps in x a line may lie beyond the table and still be taken for one of its rows.
INTEGER_ROW_STEPS = 10  # generous, because its V must fit the curve too
DAMAGED_ROW_STEPS = 5  # its x is the only evidence
OVERLONG_ROW_STEPS = 2.5  # strict, because a line with extra cells is usually a program's settings
DATE_SEARCH = 200  # characters or cells; a date comes early in its line
LISTED_LINES = 3  # keeps a note short

_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}|\d:\d\d")


def first_row_is_header(sheet: Sheet, rows: list[int], requested: bool) -> bool:
    """Whether a first row of integers is a header: a count of the rows, or column labels such as 0,1.

    A row that the user `requested`, as the first of [potential] lines, is always kept.
    """
    cells = [cell for cell in sheet.cells(rows[0]) if cell]
    if len(rows) <= MIN_ROWS or not all(map(is_integer, cells)):
        return False
    end = TableEnd(sheet, rows[1:], sheet.numeric_columns[:2])
    (x,), (value,) = sheet.two_columns(rows[:1], sheet.numeric_columns[:2])
    is_labels, is_count = counts_up([str(int(cell)) for cell in cells]), int(cells[0]) == len(rows) - 1
    in_order = end.ordered and end.continues_to(x)
    on_curve = end.continues_to(x, INTEGER_ROW_STEPS) and end.predicts(value)
    if is_labels and not x:
        header = True
    elif is_labels and in_order:
        header = not (on_curve and end.continues_to(x, NEXT_ROW_STEPS))
        if header and end.has_integer_rows and not requested:
            raise _ambiguous_row(sheet, rows[0], rows[1:], rows)
    elif end.ordered:
        off_curve = not end.has_integer_x and end.contradicts(x, value)
        header = not in_order and (is_labels or is_count or off_curve)
    else:
        header = (is_labels or is_count) and not end.has_integer_rows

    line = sheet.quote(rows[0])
    if header and not requested:
        sheet.notes.append(f"{line} is skipped as a header. If it is a row, set {sheet.lines_key(rows)}.")
        return True
    unusual = is_labels or (in_order and not end.has_integer_x and not on_curve)
    if header or (unusual and not end.has_integer_rows):
        sheet.notes.append(f"{line} is read as a row. If it is a header, set {sheet.lines_key(rows[1:])}.")
    return False


def check_outer_rows(sheet: Sheet, rows: list[int], columns: Sequence[int]) -> None:
    """Refuse a first or last row that is both out of order and off the curve, such as two masses."""
    if len(rows) <= 2 * MIN_ROWS:
        return
    for outer, rest, inwards in ((rows[0], rows[1:], 1), (rows[-1], rows[:-1], -1)):
        end = TableEnd(sheet, rest[::inwards], columns)
        (x,), (value,) = sheet.two_columns([outer], columns)
        if not end.ordered or end.continues_to(x) or end.x not in (sorted(end.x), sorted(end.x)[::-1]):
            continue
        only_integers = is_integer(x) and is_integer(value) and not end.has_integer_x  # such as "-1 -1"
        if (only_integers and guess_value(x) not in end.x) or end.contradicts(x, value):
            raise _ambiguous_row(sheet, outer, rest, rows)


def _ambiguous_row(sheet: Sheet, index: int, other_rows: list[int], rows: list[int]) -> InputError:
    return InputError(
        f"{sheet.quote(index)} does not follow the other rows, and may not be one. Leave it out with "
        f"[potential] {sheet.lines_key(other_rows)}, or keep it with {sheet.lines_key(rows)}."
    )


def check_adjacent_lines(sheet: Sheet, rows: list[int], columns: Sequence[int], header: int | None) -> None:
    """Refuse a damaged row just above or below the table, and note the skipped lines that hold numbers."""
    first, last = bisect_left(sheet.content, rows[0]), bisect_left(sheet.content, rows[-1])
    above, below = sheet.content[:first], sheet.content[last + 1 :]
    adjacent, key = above[-1:] + below[:1], sheet.lines_key(rows)
    for index in adjacent:
        if index != header and _is_damaged_row(sheet, index, rows, columns):
            raise InputError(
                f"{sheet.quote(index)} looks like a row, but {why_not_a_row(sheet, index)}. "
                f"Fix it, put # before it, or leave it out with [potential] {key}."
            )
    skipped = [
        index
        for index in above + below
        if index != header and "n" in sheet.patterns[index]
        if index in adjacent or sheet.patterns[index].lstrip("e")[0] == "n"
    ]
    if skipped:
        listed = ", ".join(map(sheet.quote, skipped[:LISTED_LINES]))
        more = f" and {len(skipped) - LISTED_LINES} more" if len(skipped) > LISTED_LINES else ""
        sheet.notes.append(f"skipped, as not part of the table at {key}: {listed}{more}.")


def _is_damaged_row(sheet: Sheet, index: int, rows: list[int], columns: Sequence[int]) -> bool:
    cells, above = sheet.cells(index), index < rows[0]
    filled = [cell for cell in cells if cell]
    if above and len(filled) <= 2 and str(len(rows)) in filled:
        return False  # the count of the rows
    has_date = _DATE_OR_TIME.search(sheet.lines[index][:DATE_SEARCH])
    if has_date and all(math.isnan(guess_value(cell)) for cell in cells[:DATE_SEARCH]):
        return False
    end = TableEnd(sheet, rows if above else rows[::-1], columns)
    (x,), (value,) = sheet.two_columns([index], columns)
    if len(sheet.patterns[index].rstrip("e")) > len(sheet.row_pattern):
        plausible = end.predicts(value) or math.isnan(guess_value(value)) or not is_integer(x)
        return plausible and end.continues_to(x, OVERLONG_ROW_STEPS)
    if end.continues_to(x, DAMAGED_ROW_STEPS) or (math.isfinite(guess_value(x)) and not is_integer(x)):
        return True
    if above and all(is_integer(cell) for cell in cells if cell.strip("-")):
        return False  # a count, a year, or dashes for units
    numeric = [cells[column] for column in sheet.numeric_columns if column < len(cells) and cells[column]]
    return (bool(numeric) and all(map(meant_as_number, numeric))) or end.predicts(value)
