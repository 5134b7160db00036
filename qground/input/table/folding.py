"""Tables that don't have one point to a line."""

from collections.abc import Sequence
from itertools import pairwise

from qground.input.table.blocks import FEWEST_ROWS
from qground.input.table.numerals import rough
from qground.input.table.sheet import Sheet
from qground.input.table.source import MAX_ROWS, TOO_MANY_ROWS
from qground.optimize.errors import InputError

# The index of a line, and the cells of x and V on it.
Point = tuple[int, str, str]


def unfolded(sheet: Sheet, notes: list[str]) -> Sheet:
    """The sheet with a line for each point, where the order of the x leaves no doubt about its layout."""
    if len(sheet.numeric) < 4 or set(sheet.usual.rstrip("e")) != {"n"}:
        return sheet
    lines = [index for index in sheet.filled if sheet.patterns[index] == sheet.usual]
    if len(lines) == 2 and len(sheet.numeric) > 4 and (points := _two_long_rows(sheet, lines)):
        layout = "one row of x and one of V"
    elif len(sheet.numeric) % 2 == 0 and (points := _pairs_in_turn(sheet, lines)):
        layout, lines = "pairs of x and V, several to a line", [points[0][0], points[-1][0]]
    else:
        return sheet
    if len(points) > MAX_ROWS:
        raise InputError(TOO_MANY_ROWS)
    notes.append(f"{sheet.key(lines)} is read as {layout}.")
    first, after = lines[0], lines[-1] + 1
    numbers = sheet.line_numbers
    return Sheet(
        [*sheet.lines[:first], *(f'"{x}"{sheet.separator}"{v}"' for _, x, v in points), *sheet.lines[after:]],
        [*numbers[:first], *(numbers[index] for index, _, _ in points), *numbers[after:]],
        [*sheet.patterns[:first], *["nn"] * len(points), *sheet.patterns[after:]],
        sheet.separator,
    )


def _two_long_rows(sheet: Sheet, lines: list[int]) -> list[Point]:
    """As numpy.savetxt(file, (x, V)) writes."""
    x, values = (sheet.cells(index)[: len(sheet.numeric)] for index in lines)
    alone = all("n" not in sheet.patterns[index] for index in sheet.filled if index not in lines)
    if not alone or any(sheet.patterns[lines[0] + 1 : lines[1]]) or not (_rises(x) or _rises(x[::-1])):
        return []
    return [(lines[1], *point) for point in zip(x, values, strict=True)]


def _pairs_in_turn(sheet: Sheet, lines: list[int]) -> list[Point]:
    """As LEVEL reads them: x rises along each line and on into the next. The last line may be short."""
    start = next((i for i in lines[:3] if _rises(sheet.cells(i)[: len(sheet.numeric) : 2])), None)
    if start is None:
        return []
    points: list[Point] = []
    for index in sheet.filled[sheet.filled.index(start) :]:
        pattern = sheet.patterns[index].rstrip("e")
        cells = sheet.cells(index)[: len(pattern)]
        if pattern != "nn" * (len(pattern) // 2) or not _rises([x for _, x, _ in points[-1:]] + cells[::2]):
            break
        points += [(index, *point) for point in zip(cells[::2], cells[1::2], strict=True)]
        if len(pattern) < len(sheet.numeric):
            break
    used = {index for index, _, _ in points}
    return points if len(used) >= FEWEST_ROWS and len(set(lines) - used) < FEWEST_ROWS else []


def _rises(cells: Sequence[str]) -> bool:
    return all(a < b for a, b in pairwise(map(rough, cells)))
