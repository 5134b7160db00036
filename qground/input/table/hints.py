"""Tell the user how to choose among several blocks of rows, with the likeliest curve first."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from qground.input.table.cells import Sheet, excerpt
from qground.input.table.numbers import counts_up, guess_value

LISTED_BLOCKS = 6  # keeps a message short
EXAMINED_BLOCKS, EXAMINED_ROWS = 500, 8  # bound the time spent on a long log


def how_to_choose(sheet: Sheet, blocks: Sequence[list[int]]) -> str:
    """Give the key that chooses each block. Of many blocks, only the likeliest to be a curve are listed."""
    layouts = Counter((sheet.patterns[block[0]], len(block)) for block in blocks)

    def repeats(block: list[int]) -> int:
        """A log prints a geometry or an iteration at every step, but its scan only once or twice."""
        return layouts[sheet.patterns[block[0]], len(block)]

    examined = sorted(blocks, key=repeats)[:EXAMINED_BLOCKS]
    signs = {block[0]: _signs_of_a_curve(sheet, block) + (repeats(block) <= 2) for block in examined}
    likeliest = sorted(examined, key=lambda block: (-signs[block[0]], -len(block)))[:LISTED_BLOCKS]
    listed = "; ".join(
        f"{sheet.lines_key(block)} ({len(block)} from {excerpt(sheet.lines[block[0]])})"
        for block in sorted(likeliest, key=lambda block: (-signs[block[0]], block[0]))
    )
    more = f"; and {len(blocks) - LISTED_BLOCKS} more" if len(blocks) > LISTED_BLOCKS else ""
    return f"Choose the rows with [potential] {listed}{more}."


def _signs_of_a_curve(sheet: Sheet, block: list[int]) -> int:
    """Count the signs: no labels, two columns apart from row numbers, x in order, and a V that varies."""
    pattern, rows = sheet.patterns[block[0]], block[:EXAMINED_ROWS]
    columns = [column for column, letter in enumerate(pattern) if letter == "n"]
    if len(columns) > 2 and counts_up(sheet.two_columns(rows, columns[:2])[0]):
        del columns[0]
    if len(columns) < 2:
        return 0
    x, values = sheet.two_columns(rows, columns[:2])
    steps = [b - a for a, b in pairwise(map(guess_value, x))]
    ordered = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return ("t" not in pattern) + (len(columns) == 2) + ordered + (len(set(values)) > 1)
