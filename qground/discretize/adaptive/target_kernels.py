"""The error that each level may have, and how the estimates compare with it, compiled."""

from typing import Any

import cython
import numpy as np

Values: Any = cython.typedef(cython.const[cython.double][::1])
Strided: Any = cython.typedef(cython.const[cython.double][:])
Table: Any = cython.typedef(cython.const[cython.double][:, ::1])
Vector: Any = cython.typedef(cython.double[::1])

# Of each state's kinetic energy, so that a constant in V changes neither.
RELATIVE_TOLERANCE = cython.declare(cython.double, 1e-10)
UNBOUND_TOLERANCE = cython.declare(cython.double, 1e-3)  # for a level that only has to be seen to be unbound
ROUNDING_MARGIN = cython.declare(cython.double, 2)  # no mesh brings an error below so many rounding errors


def least_targets(rounding: Any) -> Any:
    return ROUNDING_MARGIN * rounding


def level_targets(scales: Values, rounding: Values, levels: Strided, given: float, threshold: float) -> Any:
    """Each level's tolerance, which is `given` unless that is 0, and the error that refinement aims at."""
    results = np.empty(scales.shape[0]), np.empty(scales.shape[0])
    tolerances: Vector = results[0]
    targets: Vector = results[1]
    for k in range(scales.shape[0]):
        least = ROUNDING_MARGIN * rounding[k]
        tolerances[k] = given if given else max(RELATIVE_TOLERANCE * scales[k], 2 * least)
        targets[k] = max(tolerances[k] if levels[k] < threshold else UNBOUND_TOLERANCE * scales[k], least)
    return results


def summed_errors(local: Table, targets: Values) -> Any:
    """The sum over the elements for each level, and the largest ratio of such a sum to its target."""
    result = np.zeros(local.shape[0])
    sums: Vector = result
    worst: float = 0
    for k in range(local.shape[0]):
        for e in range(local.shape[1]):
            sums[k] += local[k, e]
        if not sums[k] <= worst * targets[k]:  # so that NaN is passed on
            worst = sums[k] / targets[k]
    return result, worst


def all_at_most(values: Strided, limits: Strided) -> bool:
    for k in range(values.shape[0]):  # noqa: SIM110  (a generator would not be compiled)
        if not values[k] <= limits[k]:
            return False
    return True
