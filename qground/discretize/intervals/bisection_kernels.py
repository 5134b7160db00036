"""Bisect a range of x until a formula passes all of its tests on each cell, or floats can go no finer.

A test that fails on a cell and passes on both halves marks a smooth feature of about that width. One that
fails down to the spacing of floats marks a step, a kink or a pole.
"""

from __future__ import annotations

from heapq import heappop, heappush
from typing import Any

import cython
import numpy as np
from cython import Py_ssize_t as Index
from cython.cimports.libc.math import sqrt

EPSILON = cython.declare(cython.double, float(np.finfo(float).eps))
INFINITE = cython.declare(cython.double, np.inf)
ROUNDING = cython.declare(cython.double, 64 * EPSILON)  # of the values; a smaller variation is no feature
# Floats crowd towards zero, so a cell that ends there is cut at this part of its width, and one beside it
# at its geometric mean.
TOWARDS_ZERO = cython.declare(cython.double, 1.0 / 8)
NARROW = cython.declare(cython.double, 1e-6)  # of the length; a kink that is flat on a wider cell is harmless
# A test may fail on a whole stretch, from rounding alone. That is looked for once so many cells are done.
CELLS_BEFORE_PROBING = cython.declare(cython.int, 1000)
PROBE = cython.declare(cython.double, 1e-6)  # of a cell
LEAST_PROBE = cython.declare(cython.double, 1024 * EPSILON)  # of x; on less, loose bounds may pass a test
PROBE_ROOM = cython.declare(cython.double, 8)


@cython.cfunc
@cython.exceptval(check=False)
def cut(start: float, stop: float) -> float:
    if start < 0 < stop:
        return 0.0
    near, far = (start, stop) if start >= 0 else (stop, start)
    if near == 0:
        return far * TOWARDS_ZERO
    if abs(near) < TOWARDS_ZERO * abs(far):
        return near * sqrt(far / near)
    return start + (stop - start) / 2


@cython.cfunc
def fails_throughout(bounds: Any, start: float, stop: float, mask: Any) -> cython.bint:
    """Whether a test fails on two tiny probes too. They sit at irrational parts, so as to miss steps."""
    width = stop - start
    probe = max(PROBE * width, LEAST_PROBE * max(abs(start), abs(stop)))
    first, second = start + width / sqrt(7.0), start + width / sqrt(2.0)
    return (
        width > PROBE_ROOM * probe
        and bounds(first, first + probe)[2] & bounds(second, second + probe)[2] & mask != 0
    )


def bisected(
    bounds: Any, start: float, stop: float, limits: tuple[Any, ...], most: Index
) -> tuple[list[Any], list[Any], list[Any], Any]:
    """Return the smooth, the sharp and the unsettled cells, and how many cells were tried.

    `bounds` is that of an `Enclosure`. The `limits` are the variation that counts as flat, the domain's
    length, the ceiling and the narrowest cell: see adaptive/analysis.py. A smooth cell is (start, stop,
    tests), and the others also have the function's bounds. With a ceiling the lowest cell is taken first,
    and else that with the largest area between its bounds.
    """
    flat: float = limits[0]
    length: float = limits[1]
    ceiling: float = limits[2]
    narrowest: float = limits[3]
    low: float
    high: float
    left: float
    right: float
    failed: cython.longlong
    mask: cython.longlong
    smooth: list = []
    sharp: list = []
    pending: list = []
    tried: Index = 1
    with np.errstate(all="ignore"):
        low, high, failed = bounds(start, stop)
        if failed:
            pending.append((0.0, start, stop, failed, low, high))
        while pending and tried < most:
            cell = heappop(pending)
            start, stop, failed = cell[1], cell[2], cell[3]
            middle, width = cut(start, stop), stop - start
            if not start < middle < stop or width <= narrowest:
                sharp.append(cell[1:])
                continue
            if tried > CELLS_BEFORE_PROBING and fails_throughout(bounds, start, stop, failed):
                sharp.append(cell[1:])
                continue
            passed: cython.longlong = failed
            matters: cython.bint = False
            for side in range(2):
                left, right = (middle, stop) if side else (start, middle)
                low, high, mask = bounds(left, right)
                if low >= ceiling:
                    continue
                passed &= ~mask
                reach = length if length else max(abs(left), abs(right))
                if (
                    high - low > ROUNDING * min(abs(low), abs(high)) + flat / (reach * reach)
                    or high - low == INFINITE
                ):
                    matters = True
                    if mask:
                        order = low if ceiling < INFINITE else -(high - low) * (right - left)
                        # Cells that span decades come first, so that no one place takes all the work.
                        order = (
                            -INFINITE if right - left > min(abs(left), abs(right)) / TOWARDS_ZERO else order
                        )
                        heappush(pending, (order, left, right, mask, low, high))
                elif (
                    mask and right - left < NARROW * reach
                ):  # as at a kink, which flattens as the cell shrinks
                    sharp.append((left, right, mask, low, low))
            tried += 2
            if passed and matters:
                smooth.append((start, stop, passed))
    return smooth, sharp, [cell[1:] for cell in pending], tried
