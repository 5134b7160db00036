"""Which elements are too wide: before a solve by WKB, and after it by the states themselves."""

import numpy as np

from qground.discretize.adaptive.survey import Survey
from qground.discretize.elements import SpectralElements, resolution
from qground.optimize.arrays import Array

MOST_ACTION = 7.0  # radians of phase, or e-foldings of decay, that one element follows well
DEEP = 11.0  # e-foldings into a barrier, beyond which the density no longer counts


def wkb_pieces(hamiltonian: SpectralElements, scan: Survey, level: float, leeway: float = 1.0) -> Array:
    """Into how many pieces each element must go to follow any state up to `level`, in whichever well.

    This looks at V alone, so a well that the present states have missed is refined all the same.
    """
    potential, edges = hamiltonian.local_potential[:, 1:-1], hamiltonian.partition.edges
    kinetic = hamiltonian.local_kinetic[:, 1:-1]
    wavenumbers = np.sqrt(np.abs(potential - level) / kinetic)
    actions = np.vecdot(wavenumbers, hamiltonian.local_weights[:, 1:-1])

    along = potential.ravel()
    lower, higher = np.minimum(along[:-2], along[2:]), np.maximum(along[:-2], along[2:])
    bottoms = along.copy()  # between nodes, a minimum may lie as much lower as its neighbours are higher
    bottoms[1:-1] -= (along[1:-1] < lower) * (higher - along[1:-1])
    scanned = np.minimum.reduceat(scan.potential, np.searchsorted(scan.x[:-1], edges[:-1]))
    sampled = np.diff(np.searchsorted(scan.x, edges)) > 0
    allowed = (bottoms.reshape(potential.shape).min(axis=1) < level) | (sampled & (scanned < level))
    allowed[potential.min(axis=1).argmin()] = True

    # The decay from the nearest allowed element, on the left and on the right.
    decay = np.minimum(actions, DEEP) * ~allowed
    total = np.cumsum(decay)
    from_left = total - decay - np.maximum.accumulate(np.where(allowed, total, -np.inf))
    from_right = np.minimum.accumulate(np.where(allowed, total, np.inf)[::-1])[::-1] - total
    if hamiltonian.ring:
        first, last = np.flatnonzero(allowed)[[0, -1]]
        from_left = np.minimum(from_left, total - decay + total[-1] - total[last])
        from_right = np.minimum(from_right, total[-1] - total + total[first])
    reached = np.minimum(from_left, from_right) < DEEP

    impenetrable = wavenumbers.min(axis=1) * resolution(edges[0], edges[-1]) > 1e-3
    pieces = np.ceil(actions / MOST_ACTION) * (reached & ~impenetrable & (actions > leeway * MOST_ACTION))
    # A well that the scan saw must also show at the nodes.
    hidden = sampled & allowed & (potential.min(axis=1) - scanned > 0.5 * np.abs(level - scanned))
    hidden &= (level - scanned) * hamiltonian.half_widths[:, 0] ** 2 > kinetic.min(axis=1)
    for element, _ in hamiltonian.touching(hamiltonian.partition.poles + hamiltonian.partition.walls):
        hidden[element] = False
    most = np.where(potential.max(axis=1) < level, 8, np.where(allowed, 3, 2))
    return np.clip(pieces, 1 + hidden, most).astype(int)


def element_errors(
    fine: SpectralElements, coarse: SpectralElements, vectors: Array, levels: Array
) -> tuple[Array, Array]:
    """The error (state, element) that the lower order would make: in holding psi, and in integrating V."""
    psi = fine.local_wavefunctions(vectors)
    degrees = np.arange(coarse.order + 1, fine.order + 1)
    tails = np.abs(psi @ fine.rule.to_legendre[:, degrees]) ** 2
    holding = tails @ (2.0 * degrees) * (fine.local_kinetic.max(axis=1) / fine.half_widths[:, 0])
    on_coarse = psi @ fine.to_order(coarse.order)
    integrating = np.abs(fine.local_energies(psi, levels) - coarse.local_energies(on_coarse, levels))
    # What rounding in V alone can do is no reason to refine.
    noise = (
        np.abs(psi) ** 2 * fine.local_weights * (np.abs(fine.local_potential) + np.abs(levels)[:, None, None])
    ).sum(-1)
    integrating = np.maximum(integrating - 8 * np.finfo(float).eps * noise, 0)
    for element, _ in fine.touching(fine.partition.poles + fine.partition.walls):
        # At a pole the series converges slowly, and most of its tail is unseen.
        holding[:, element] *= 10
        integrating[:, element] *= 10
    return holding, integrating
