"""What a row beyond the first or the last would look like."""

import math
from collections.abc import Sequence
from itertools import pairwise

from qground.input.table.numerals import is_whole, rough
from qground.input.table.sheet import Sheet

SAMPLE = 200


class End:
    """One end of a table. `rows` run from that end inwards."""

    def __init__(self, sheet: Sheet, rows: Sequence[int], columns: Sequence[int]) -> None:
        self.columns = columns
        x, values = sheet.pair(rows[:SAMPLE], columns)
        self.has_whole_x = any(map(is_whole, x))
        self.has_whole_rows = any(is_whole(a) and is_whole(b) for a, b in zip(x, values, strict=True))
        points = {rough(a): rough(b) for a, b in zip(x, values, strict=True)}  # a repeated row counts once
        self.x, self.values = list(points), list(points.values())
        steps = [outer - inner for outer, inner in pairwise(self.x[:8])]
        self.ordered = bool(steps) and (all(step > 0 for step in steps) or all(step < 0 for step in steps))

    def leads_to(self, cell: str, steps: float) -> bool:
        """Whether this x lies at most so many steps further out. For rows in no order: anywhere near."""
        x = rough(cell)
        if self.ordered:
            return 0 < (x - self.x[0]) / (self.x[0] - self.x[1]) <= steps
        low, high = min(self.x), max(self.x)
        return low - (high - low) <= x <= high + (high - low)

    def expects(self, cell: str) -> bool:
        """Whether the next row could have this value, by the slope and bend of the last three."""
        value = rough(cell)
        if not self.ordered:
            return math.isfinite(value) and not is_whole(cell)
        rise = self.values[0] - self.values[1]
        bend = rise - (self.values[1] - self.values[2]) if len(self.values) > 2 else 0.0
        return abs(value - (self.values[0] + rise + bend)) <= max(1.2 * abs(rise), 2 * abs(bend))

    def contradicts(self, x_cell: str, cell: str) -> bool:
        """Whether a point between two of the rows lies far from both."""
        x, value = rough(x_cell), rough(cell)
        for k, (a, b) in enumerate(pairwise(self.x)):
            if min(a, b) < x < max(a, b):
                near = self.values[max(0, k - 1) : k + 3]
                low, high = min(near), max(near)
                return not low - (high - low) <= value <= high + (high - low)
        return False
