"""Rewrite a wide table, which has several points on a line, with one point on each line."""

from collections.abc import Sequence
from itertools import pairwise

from qground.input.table.blocks import MIN_ROWS
from qground.input.table.cells import Sheet
from qground.input.table.lines import check_row_count
from qground.input.table.numbers import guess_value, is_integer

TWO_PAIRS = 4  # the fewest columns in a wide table
Point = tuple[int, str, str]  # the index of a line, and the cells of one x and its V


def one_point_per_line(sheet: Sheet) -> Sheet:
    """Return the sheet unchanged, unless the order of the x shows beyond doubt that it is wide."""
    if sheet.width < TWO_PAIRS or sheet.width != len(sheet.numeric_columns):
        return sheet
    lines = [index for index in sheet.content if sheet.patterns[index] == sheet.row_pattern]
    if len(lines) == 2 and sheet.width > TWO_PAIRS and (points := _transposed(sheet, lines)):
        layout = "one row of x and one of V"
    elif sheet.width % 2 == 0 and (points := _consecutive_pairs(sheet, lines)):
        layout, lines = "pairs of x and V, several to a line", [points[0][0], points[-1][0]]
    else:
        return sheet
    check_row_count(len(points))
    first, after, numbers = lines[0], lines[-1] + 1, sheet.line_numbers
    narrow = Sheet(
        [*sheet.lines[:first], *(f'"{x}"{sheet.separator}"{v}"' for _, x, v in points), *sheet.lines[after:]],
        [*numbers[:first], *(numbers[index] for index, _, _ in points), *numbers[after:]],
        [*sheet.patterns[:first], *["nn"] * len(points), *sheet.patterns[after:]],
        sheet.separator,
    )
    narrow.notes.append(f"{sheet.lines_key(lines)} is read as {layout}.")
    return narrow


def _transposed(sheet: Sheet, lines: list[int]) -> list[Point]:
    """Read one line of x and one of V, as numpy.savetxt(file, (x, V)) writes them."""
    x, values = (sheet.cells(index)[: sheet.width] for index in lines)
    alone = all("n" not in sheet.patterns[index] for index in sheet.content if index not in lines)
    if not alone or any(sheet.patterns[lines[0] + 1 : lines[1]]) or not (_rises(x) or _rises(x[::-1])):
        return []
    return [(lines[1], *point) for point in zip(x, values, strict=True)]


def _consecutive_pairs(sheet: Sheet, lines: list[int]) -> list[Point]:
    """Read x V x V ..., as the program LEVEL does. x rises throughout, and any line may be short."""
    start = next((i for i in lines[:MIN_ROWS] if _rises(sheet.cells(i)[: sheet.width : 2])), None)
    if start is None:
        return []
    place = sheet.content.index(start)
    points = _pairs_from(sheet, sheet.content[place:], 1)
    points = _pairs_from(sheet, sheet.content[place::-1], -1)[::-1] + points[sheet.width // 2 :]
    used = {index for index, _, _ in points}
    return points if len(used) >= MIN_ROWS and len(set(lines) - used) < MIN_ROWS else []


def _pairs_from(sheet: Sheet, lines: list[int], direction: int) -> list[Point]:
    """Collect pairs from a full line downwards (1) or upwards (-1), for as long as x stays in order."""
    points: list[Point] = []
    whole_numbers = all(map(is_integer, sheet.cells(lines[0])[: sheet.width]))
    may_have_ended = False
    for index in lines:
        pattern = sheet.patterns[index].rstrip("e")
        cells = sheet.cells(index)[: len(pattern)]
        is_settings = may_have_ended and not whole_numbers and all(map(is_integer, cells))
        if is_settings or pattern != "nn" * (len(pattern) // 2):
            break
        pairs = [(index, *pair) for pair in zip(cells[::2], cells[1::2], strict=True)][::direction]
        if not _rises([x for _, x, _ in points[-1:] + pairs][::direction]):
            break
        points += pairs
        may_have_ended = direction < 0 or len(pattern) < sheet.width
    return points


def _rises(cells: Sequence[str]) -> bool:
    return all(a < b for a, b in pairwise(map(guess_value, cells)))
