"""The mesh that refinement starts from. It is found from V alone, which costs far less than solving."""

import math

import numpy as np

from qground.discretize.adaptive.partition import first_partition, mirrored_edges, split
from qground.discretize.adaptive.scan import PotentialScan
from qground.discretize.adaptive.wkb import decay_exponents, pieces_needed, rough_level
from qground.discretize.discrete import Guess
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.equation import Equation
from qground.discretize.sampling import kinetic_at
from qground.optimize.arrays import Array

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
