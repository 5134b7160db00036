"""The level repulsion: how far the lowest level would fall if all levels were coupled by the element -t.

It is y - t, where y solves the secular equation sum_i t / (E_i - E_0 + y) = 1. A level d above the
first adds about t^2 / d. So a term in another well pays off long before that well is described closely
enough to lower the energy, which would otherwise hold all terms in whichever well was found first.
"""

from typing import Any

import cython
import numpy as np

Levels: Any = cython.typedef(cython.double[:, ::1])
Values: Any = cython.typedef(cython.double[::1])

ITERATIONS = cython.declare(cython.int, 4)  # enough for 1%


def level_repulsion(given: Any, coupling: float) -> Any:
    """The fall of the first of each row of rising levels, for t = `coupling`. An infinite level adds none."""
    levels: Levels = np.ascontiguousarray(given, float)
    result = np.empty(levels.shape[0])
    falls: Values = result
    with np.errstate(all="ignore"), cython.nogil:
        for row in range(levels.shape[0]):
            y: float = coupling
            for _ in range(ITERATIONS):  # of y <- t (1 + sum_i y / (E_i - E_0 + y)), over i > 0
                total: float = 1.0
                for i in range(1, levels.shape[1]):
                    share = y / (levels[row, i] - levels[row, 0] + y)
                    total += share if share > 0 else 0.0  # it is nan if E_0 is infinite too
                y = coupling * total
            falls[row] = y - coupling
    return result
