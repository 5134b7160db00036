"""Finding the wells of a sampled potential."""

import numpy as np

from qground.optimize.arrays import Array


def well_floors(values: Array, ring: bool = False) -> tuple[Array, Array]:
    """The first and the last index of each local minimum, deepest first. They differ on a flat floor.

    An end of the array counts if its neighbour is higher, and on a ring the two ends are neighbours.
    """
    firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))  # of each run of equal values
    lasts = np.append(firsts[1:], values.size) - 1
    heights = values[firsts]
    padded = np.pad(heights, 1, "wrap") if ring else np.pad(heights, 1, constant_values=np.inf)
    minima = np.flatnonzero((heights <= padded[:-2]) & (heights <= padded[2:]))
    minima = minima[np.argsort(heights[minima], kind="stable")]
    return firsts[minima], lasts[minima]


def local_minima(values: Array, ring: bool = False) -> Array:
    """The indices of the local minima, deepest first. A flat floor counts once, at its middle."""
    firsts, lasts = well_floors(values, ring)
    return (firsts + lasts) // 2
