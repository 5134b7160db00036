"""Two curves that follow each other with no text between them."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qground.optimize.arrays import Array

FEWEST_POINTS = 3
MOST_CURVES = 1000
JUMP = 2.5  # times the largest of the two steps or slopes on each side


def separate_curves(x: Array, values: Array) -> list[slice]:
    """The sweeps of x, if they are different curves: sorted together, they zigzag. Otherwise nothing.

    Further points on one curve, or an angle that wraps, add hardly a turning point to those of the sweeps.
    """
    sweeps = _sweeps(x)
    if len(sweeps) < 2:
        return []
    apart = sum(_turning_points(values[sweep]) for sweep in sweeps)
    together = _turning_points(values[np.argsort(x, kind="stable")])
    return sweeps if together > apart + 2 * len(sweeps) - 1 else []


def broken_pieces(x: Array, values: Array, line_numbers: NDArray[np.int64]) -> list[slice]:
    """The pieces of a table that jumps, in x or in V, just where lines without numbers part its rows."""
    gaps = np.flatnonzero(np.diff(line_numbers) > np.diff(line_numbers).min(initial=2**31))
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff(x))
        slopes = np.abs(np.diff(values)) / steps
    starts = [
        gap + 1
        for gap in gaps[:MOST_CURVES].tolist()
        if FEWEST_POINTS <= gap + 1 <= len(x) - FEWEST_POINTS and steps[gap] > 0
        if any(
            sizes[gap] / JUMP > sizes[[gap - 2, gap - 1, gap + 1, gap + 2]].max() for sizes in (steps, slopes)
        )
    ]
    return [slice(*ends) for ends in pairwise([0, *starts, len(x)])] if starts else []


def _sweeps(x: Array) -> list[slice]:
    """Runs in which x only rises or only falls. Nothing, if the rows are in no such order."""
    signs = _signs(x)
    moves = np.flatnonzero(signs)
    reversals = moves[1:][np.diff(signs[moves]) != 0]
    if len(reversals) > 2 * MOST_CURVES:
        return []
    starts = [0]
    for step in reversals.tolist():
        if step > starts[-1]:  # not the first step of a new sweep
            starts.append(step + 1)
    sweeps = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(x)], strict=True)]
    return sweeps if all(sweep.stop - sweep.start >= FEWEST_POINTS for sweep in sweeps) else []


def _turning_points(values: Array) -> int:
    signs = _signs(values)
    return int(np.count_nonzero(np.diff(signs[signs != 0])))


def _signs(values: Array) -> Array:
    """Of each difference, which itself might overflow."""
    return (values[1:] > values[:-1]).astype(float) - (values[1:] < values[:-1])
