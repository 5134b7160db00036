"""Putting a table's rows in order of x, on a line or round a ring."""

from dataclasses import dataclass

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.errors import InputError

SLIGHT = 0.05  # of V's range, or of a step in x: a difference that rounding or a loose optimisation explains


@dataclass(frozen=True)
class Rows:
    """In the file's own units, so that messages quote what the user sees there."""

    x: Array
    values: Array
    lines: Array

    def __getitem__(self, chosen: Array) -> "Rows":
        return Rows(self.x[chosen], self.values[chosen], self.lines[chosen])

    def quote(self, index: int) -> str:
        return f"{self.values[index]:.15g} on line {self.lines[index]}"


def in_order(rows: Rows, turn: float | None, notes: list[str]) -> Rows:
    """Sorted, with each x once. `turn` is a full turn if x is an angle, which is then unwrapped."""
    rows = _unwrapped(rows, turn, notes) if turn else rows
    if (np.diff(rows.x) > 0).all():
        return rows
    ordered = rows[np.argsort(rows.x, kind="stable")]
    same = np.flatnonzero(np.diff(ordered.x) == 0)
    clashes = same[ordered.values[same] != ordered.values[same + 1]]
    if clashes.size:
        first = clashes[0]
        fix = (
            "Remove one, or choose one curve's rows with lines = [first, last]. "
            'For a step, move one x a little and set interpolation = "linear".'
        )
        if ordered.lines[first : first + 2].tolist() == rows.lines[[0, -1]].tolist() and not turn:
            fix += ' If x is an angle that goes round, set length = "degree" or "radian" under [units].'
        raise InputError(
            f"x = {ordered.x[first]:.15g} has two values, {ordered.quote(first)} and "
            f"{ordered.quote(first + 1)}. {fix}"
        )
    if same.size:
        more = f", as {same.size - 1:,} more repeated rows do" if same.size > 1 else ""
        notes.append(
            f"line {ordered.lines[same[0] + 1]} repeats line {ordered.lines[same[0]]}, and counts once{more}."
        )
        ordered = ordered[np.delete(np.arange(len(ordered.x)), same + 1)]
    return ordered


def _unwrapped(rows: Rows, turn: float, notes: list[str]) -> Rows:
    """170, -180, -170 becomes 170, 180, 190, provided that the scan then runs one way in its usual steps."""
    jumps = np.round(np.diff(rows.x) / turn)
    if not jumps.any() or jumps.all():
        return rows
    x = rows.x - turn * np.r_[0, np.cumsum(jumps)]
    steps, usual = np.diff(x), np.abs(np.diff(rows.x)[jumps == 0]).max()
    twice = (jumps != 0) & (np.abs(steps) <= SLIGHT * usual)  # as in 170, 180, -180, -170
    onward = steps[~twice]
    if onward.min() < 0 < onward.max() or np.abs(steps).max() > (2 + SLIGHT) * usual:
        return rows
    if np.ptp(x) > 1.5 * turn:  # not one scan that runs over a little, but a second one
        return rows
    seconds = np.flatnonzero(twice) + 1
    values = _averaged(rows, seconds - 1, seconds, notes)
    return Rows(x, values, rows.lines)[np.delete(np.arange(len(x)), seconds)]


def _averaged(rows: Rows, firsts: Array, seconds: Array, notes: list[str], fix: str = "") -> Array:
    """The values, with the mean of each pair of rows, which stand at one point of a ring, in the first."""
    values, gaps = rows.values.copy(), rows.values[seconds] - rows.values[firsts]
    if not gaps.any():
        return values
    worst = int(np.abs(gaps).argmax())
    pair = f"{rows.quote(firsts[worst])} and {rows.quote(seconds[worst])} stand at one point of the ring"
    if abs(gaps[worst]) > SLIGHT * np.ptp(values):
        raise InputError(
            f"{pair}, and are too far apart to average. Leave one out with lines = [first, last].{fix}"
        )
    more = f", as were {len(gaps) - 1:,} more pairs" if len(gaps) > 1 else ""
    notes.append(f"{pair}. They differ by {abs(gaps[worst]):.2g}, and were averaged{more}.{fix}")
    values[firsts] += gaps / 2
    return values


def closed(rows: Rows, period: float, notes: list[str], fix: str = "") -> Rows:
    """One period of sorted rows, ending as it begins. Rows from a period on are folded back."""
    near, end = SLIGHT * float(np.median(np.diff(rows.x))), rows.x[0] + period
    count = int(np.searchsorted(rows.x, end - min(near, SLIGHT * period)))
    if count < len(rows.x) and rows.x[count] < end:  # of several rows so near the end, the nearest closes
        count += int(np.abs(rows.x[count:] - end).argmin())
    later = np.arange(count, len(rows.x))
    x = rows.x.copy()
    x[later] -= period * np.floor((x[later] - x[0] + near) / period).clip(1)
    partners = np.interp(x[later], x[:count], np.arange(count)).round().astype(int)
    paired = np.abs(x[later] - x[partners]) <= near
    values = _averaged(rows, partners[paired], later[paired], notes, fix)
    kept = np.r_[np.arange(count), later[~paired]]
    ring = in_order(Rows(x, values, rows.lines)[kept[np.argsort(x[kept], kind="stable")]], None, notes)
    return Rows(np.r_[ring.x, end], np.r_[ring.values, ring.values[0]], np.r_[ring.lines, ring.lines[0]])
