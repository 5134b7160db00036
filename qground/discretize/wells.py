"""Finding the wells of a sampled potential."""

import numpy as np

from qground.optimize.arrays import Array


def local_minima(values: Array, ring: bool = False) -> Array:
    """The indices of the local minima, deepest first.

    A flat floor counts once, at its middle. An end of the array counts if its neighbour is higher,
    and on a ring the two ends are neighbours.
    """
    run_starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    middles = (run_starts + np.append(run_starts[1:], values.size) - 1) // 2
    floors = values[run_starts]
    padded = np.pad(floors, 1, "wrap") if ring else np.pad(floors, 1, constant_values=np.inf)
    minima = middles[(floors <= padded[:-2]) & (floors <= padded[2:])]
    return minima[np.argsort(values[minima], kind="stable")]
