"""Two curves that follow each other with no text between them."""

import numpy as np

from qground.arrays import Array

FEWEST_POINTS = 3
MOST_CURVES = 1000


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
