"""What the WKB approximation says about the states before they are known.

At energy E the local wavenumber is k = sqrt(|V - E| / c). Where V < E, psi oscillates with the phase
integral k dx. Elsewhere it decays as exp(-integral k dx), counted from the nearest turning point.
"""

import numpy as np

from qground.discretize.adaptive.scan import PotentialScan
from qground.discretize.elements import SpectralElements, resolution
from qground.optimize.arrays import Array

MAX_ACTION = 7.0  # radians of phase, or e-foldings of decay, that one element follows well
DEEP = 11.0  # e-foldings into a barrier: the density there is below 1e-9 of its peak
IMPENETRABLE = 1e-3  # k times the spacing of floats; no mesh can follow a quicker decay
HIDDEN = 0.5  # a well is hidden if the nodes miss this part of the depth that the scan found
# Pieces in one pass. Few where psi decays, since much of that element soon stops mattering.
MAX_PIECES_IN_WELL, MAX_PIECES_AT_TURNING_POINT, MAX_PIECES_IN_BARRIER = 8, 3, 2


def rough_level(potential: Array, weights: Array, kinetic: float, states: int) -> float:
    """Estimate level n as the least, over widths W, of c (pi n / W)^2 + the mean of V over its lowest W."""
    order = potential.argsort(axis=None)
    values, weights = potential.take(order), weights.take(order)
    widths = weights.cumsum()
    return float((((weights * values).cumsum() + kinetic * (np.pi * states) ** 2 / widths) / widths).min())


def decay_exponents(actions: Array, allowed: Array, ring: bool) -> tuple[Array, Array]:
    """The decay at each cell's right edge, from the nearest allowed cell on the left and on the right.

    `actions` holds the integral of k over each cell, and `allowed` marks the cells where V < E.
    """
    total = (actions * ~allowed).cumsum()
    from_left = total - np.maximum.accumulate(np.where(allowed, total, -np.inf))
    from_right = np.minimum.accumulate(np.where(allowed, total, np.inf)[::-1])[::-1] - total
    if ring:
        first_allowed = total[0] + from_right[0]
        from_left = np.minimum(from_left, total + from_left[-1])
        from_right = np.minimum(from_right, total[-1] - total + first_allowed)
    return from_left, from_right


def pieces_needed(
    elements: SpectralElements, scan: PotentialScan, level: float, leeway: float = 1.0
) -> Array:
    """Into how many pieces each element must be cut to follow any state up to `level`, in any well.

    This looks at V alone, so it also refines a well that the present states have missed.
    """
    potential, edges = elements.local_potential[:, 1:-1], elements.partition.edges
    kinetic = elements.local_kinetic[:, 1:-1]
    wavenumbers = np.sqrt(np.abs(potential - level) / kinetic)
    actions = np.vecdot(wavenumbers, elements.local_weights[:, 1:-1])

    scanned = np.minimum.reduceat(scan.potential, np.searchsorted(scan.x[:-1], edges[:-1]))
    has_samples = np.diff(np.searchsorted(scan.x, edges)) > 0
    allowed = (_lowest_between_nodes(potential) < level) | (has_samples & (scanned < level))
    allowed[potential.min(axis=1).argmin()] = True

    capped = np.minimum(actions, DEEP)
    from_left, from_right = decay_exponents(capped, allowed, elements.mesh.ring)
    reached = np.minimum(from_left - capped * ~allowed, from_right) < DEEP
    impenetrable = wavenumbers.min(axis=1) * resolution(edges[0], edges[-1]) > IMPENETRABLE
    pieces = np.ceil(actions / MAX_ACTION) * (reached & ~impenetrable & (actions > leeway * MAX_ACTION))

    # A well that the scan found, and that is deep enough to bind, must also show at the nodes.
    hidden = has_samples & allowed & (potential.min(axis=1) - scanned > HIDDEN * np.abs(level - scanned))
    hidden &= (level - scanned) * elements.half_widths[:, 0] ** 2 > kinetic.min(axis=1)
    for element, _ in elements.touching(elements.partition.singularities):
        hidden[element] = False

    most = np.where(allowed, MAX_PIECES_AT_TURNING_POINT, MAX_PIECES_IN_BARRIER)
    most[potential.max(axis=1) < level] = MAX_PIECES_IN_WELL
    return np.clip(pieces, 1 + hidden, most).astype(int)


def _lowest_between_nodes(potential: Array) -> Array:
    """Each element's least V. Between nodes, a minimum may lie as far below as its neighbours lie above."""
    along = potential.ravel()
    lower, higher = np.minimum(along[:-2], along[2:]), np.maximum(along[:-2], along[2:])
    lowest = along.copy()
    lowest[1:-1] -= (along[1:-1] < lower) * (higher - along[1:-1])
    return lowest.reshape(potential.shape).min(axis=1)
