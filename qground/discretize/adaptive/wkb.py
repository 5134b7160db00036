"""The mesh that V alone calls for, by the WKB approximation. Finding it costs far less than solving.

At energy E the local wavenumber is k = sqrt(|V - E| / c). Where V < E, psi oscillates with the phase
integral k dx. Elsewhere it decays as exp(-integral k dx), counted from the nearest turning point.
"""

import math

import numpy as np

from qground.discretize.adaptive.partition import first_partition, mirrored_edges, split
from qground.discretize.adaptive.scan import PotentialScan
from qground.discretize.discrete import Guess
from qground.discretize.elements import Partition, SpectralElements, resolution
from qground.discretize.equation import Equation
from qground.discretize.sampling import kinetic_at
from qground.optimize.arrays import Array

MAX_ACTION = 7.0  # radians of phase, or e-foldings of decay, that one element follows well
DEEP = 11.0  # e-foldings into a barrier: the density there is below 1e-9 of its peak
IMPENETRABLE = 1e-3  # k times the spacing of floats; no mesh can follow a quicker decay
HIDDEN = 0.5  # a well is hidden if the nodes miss this part of the depth that the scan found
# Pieces in one pass. Few where psi decays, since much of that element soon stops mattering.
MAX_PIECES_IN_WELL, MAX_PIECES_AT_TURNING_POINT, MAX_PIECES_IN_BARRIER = 8, 3, 2

ORDER = 16  # of the polynomials: ten digits need few elements, and the bands stay narrow
MAX_ELEMENTS = 12_000  # about 200,000 nodes; a V that needs more is taken for noise
MAX_PASSES = 80  # enough to halve an element down to the spacing of floats

STRIDE = 16  # the WKB mesh needs only every sixteenth point of the scan
PHASE, BENDING = 4.0, 2.0  # in one element: radians or e-foldings of psi, and lengths of V's own scale
NEGLIGIBLE_DECAY = 17.0  # e-foldings into a barrier, after which one element may span all the rest
MAX_DENSITY = 0.5  # elements for each sample; at more, the samples cannot be trusted to show V
# The error falls about as the 18th power of an element's width, from 1e-10 of the depth at full density.
ERROR_POWER, FULL_ACCURACY, MAX_WIDENING = 18, 1e-10, 2
LEVEL_UNCERTAINTY = 0.6  # of the height of `rough_level` above the bottom of V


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


def first_mesh(
    equation: Equation, scan: PotentialScan, tolerance: float | None, threshold: float
) -> tuple[SpectralElements, Guess | None]:
    """A smooth V gets a WKB mesh and a guess of its ground state. Any other gets edges on its features."""
    smooth = not (scan.close_ups or scan.features or len(equation.breakpoints))
    if smooth and (found := _wkb_mesh(equation, scan, tolerance)):
        return found
    elements = SpectralElements(equation, first_partition(equation, scan), ORDER)
    return _resolve_wells(elements, scan, threshold), None


def _wkb_mesh(
    equation: Equation, scan: PotentialScan, tolerance: float | None
) -> tuple[SpectralElements, Guess | None] | None:
    """Give each element the same WKB phase (equidistribution), unless V is too sharp for the scan."""
    x, potential = scan.x[1::STRIDE], scan.potential[1::STRIDE]
    cell = x[1] - x[0]
    stiffness = (kinetic_at(equation, x) if callable(equation.kinetic) else equation.kinetic) / cell**2
    level = rough_level(potential, np.ones(x.size), float(np.min(stiffness)), equation.states)
    excess = (potential - level) / stiffness  # (V - E) / c, with the cell as the unit of length
    wavenumbers = np.sqrt(np.abs(excess))
    capped = np.minimum(wavenumbers, NEGLIGIBLE_DECAY)
    decay = np.minimum(*decay_exponents(capped, excess <= 0, equation.periodic))

    # Elements for each cell. A polynomial's error goes as the ORDER-th power of the element's width,
    # so the width may grow by e for each ORDER e-foldings that psi has decayed.
    density = np.maximum(wavenumbers / PHASE, _bending(excess) / BENDING) * np.exp(decay / -ORDER)
    density[decay > NEGLIGIBLE_DECAY] = 0
    if tolerance:
        full = FULL_ACCURACY * (level - potential.min()) + np.finfo(float).tiny
        density /= np.clip((tolerance / full) ** (1 / ERROR_POWER), 1, MAX_WIDENING)
    if density.max() > MAX_DENSITY:
        return None

    start, stop = equation.domain
    counts = (density + 2 / x.size).cumsum()  # two more elements, spread evenly, keep this rising
    count = 2 * math.ceil(counts[-1] / 2)
    edges = np.interp(np.arange(count + 1) * (counts[-1] / count), counts, x + cell / 2)
    edges[0], edges[-1] = start, stop
    if scan.even:
        edges[count // 2] = (start + stop) / 2  # an edge that is only near the centre would leave a sliver
        edges = mirrored_edges(edges)
    elements = SpectralElements(equation, Partition(edges), ORDER)
    if equation.states > 1:
        return elements, None
    mesh, uncertainty = elements.mesh, LEVEL_UNCERTAINTY * (level - elements.lower_bound)
    vector: Array = mesh.vectors(np.exp(-np.interp(mesh.nodes, x, decay))).astype(mesh.dtype)
    return elements, Guess(np.array([level]), vector[None], np.array([uncertainty]))


def _bending(scaled_potential: Array) -> Array:
    """The wavenumber of V's own shape: the larger of (V''''/c)^(1/6) and (V''/c)^(1/4)."""
    second = scaled_potential[2:] + scaled_potential[:-2] - 2 * scaled_potential[1:-1]
    fourth = np.abs(second[2:] + second[:-2] - 2 * second[1:-1])
    bending = np.empty(scaled_potential.size)
    bending[2:-2] = np.sqrt(np.maximum(np.cbrt(fourth), np.sqrt(np.abs(second[1:-1]))))
    bending[:2], bending[-2:] = bending[2], bending[-3]
    return bending


def _resolve_wells(elements: SpectralElements, scan: PotentialScan, threshold: float) -> SpectralElements:
    """Cut the elements until each follows the WKB phase at the estimate of the highest level."""
    equation = elements.equation
    for _ in range(MAX_PASSES):
        potential, weights = elements.local_potential[:, 1:-1], elements.local_weights[:, 1:-1]
        level = rough_level(potential, weights, float(elements.local_kinetic.min()), equation.states)
        pieces = pieces_needed(elements, scan, min(level, threshold))
        partition = split(elements, pieces, scan.even) if pieces.max() > 1 else None
        if partition is None or partition.edges.size > MAX_ELEMENTS:
            break
        elements = SpectralElements(equation, partition, ORDER)
    return elements
