"""The mesh that refinement starts from. It is found from V alone, which costs far less than solving."""

import sys

import numpy as np

from qground.discretize.adaptive.partition import first_partition, split
from qground.discretize.adaptive.scan import PotentialScan
from qground.discretize.adaptive.wkb_kernels import element_density, equal_shares, pieces_needed, rough_level
from qground.discretize.discrete import Guess
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.equation import Equation
from qground.discretize.sampling import kinetic_at

ORDER = 16  # of the polynomials: ten digits need few elements, and the bands stay narrow
CHECKING_ORDER = 12  # of the second mesh, whose inner nodes all differ from those of the first
MAX_ELEMENTS = 12_000  # about 200,000 nodes; a V that needs more is taken for noise
MAX_PASSES = 80  # enough to halve an element down to the spacing of floats

STRIDE = 16  # the WKB mesh needs only every sixteenth point of the scan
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
    x, potential = scan.x[STRIDE // 2 :: STRIDE], scan.potential[STRIDE // 2 :: STRIDE]
    start, stop = equation.domain
    stiffness = kinetic_at(equation, x) * (x.size / (stop - start)) ** 2
    softest = stiffness.min() if callable(equation.kinetic) else stiffness[0]
    level, bottom = rough_level(potential, None, softest, equation.states)
    density, sharpest = element_density(potential, stiffness, level, equation.periodic, ORDER)
    full = FULL_ACCURACY * (level - bottom) + sys.float_info.min
    widening = min(max(((tolerance or 0.0) / full) ** (1 / ERROR_POWER), 1), MAX_WIDENING)
    edges = equal_shares(density, start, stop, widening, scan.even, MAX_ELEMENTS)
    if edges is None or not sharpest <= MAX_DENSITY * widening:
        return None
    elements = SpectralElements(equation, Partition(edges), ORDER, CHECKING_ORDER)
    if equation.states > 1:
        return elements, None
    return elements, Guess(np.array([level]), None, np.array([LEVEL_UNCERTAINTY * (level - bottom)]))


def _resolve_wells(elements: SpectralElements, scan: PotentialScan, threshold: float) -> SpectralElements:
    """Cut the elements until each follows the WKB phase at the estimate of the highest level."""
    equation = elements.equation
    for _ in range(MAX_PASSES):
        potential, weights = elements.local_potential[:, 1:-1], elements.local_weights[:, 1:-1]
        level, _ = rough_level(potential, weights, float(elements.local_kinetic.min()), equation.states)
        pieces = pieces_needed(elements, scan, min(level, threshold), 1.0)
        partition = split(elements, pieces, scan.even) if pieces.max() > 1 else None
        if partition is None or partition.edges.size > MAX_ELEMENTS:
            break
        elements = SpectralElements(equation, partition, ORDER)
    return elements
