"""A warning for a finite domain whose walls cut into a well, and so raise its levels."""

import numpy as np

from qground.discretize.adaptive.loop import Refinement
from qground.discretize.equation import Equation
from qground.discretize.hamiltonian import expectation
from qground.optimize.arrays import Array

QUICK_MARGIN = 1e6  # the kinetic energy on the nodes beside the walls, times this, bounds their effect
SIGNIFICANT = 1e-3  # a difference in V counts if it is this part of the energies that it is compared with


def wall_warnings(equation: Equation, found: Refinement, tolerances: Array, fix: str) -> list[str]:
    """Moving a wall out by dx lowers a level by c psi'^2 dx, and psi'^2 decays over 1 / (2 kappa).

    A wall cuts into a well if V rises towards it, and is there above the state's mean V. The wall
    at x = 0 of a half line is taken to be physical.
    """
    elements, vectors = found.elements, found.amplitudes
    kinetic_at_walls = elements.bands[0, [0, -1]].real - elements.potential[[0, -1]]
    if (QUICK_MARGIN * np.abs(vectors[:, [0, -1]]) ** 2 @ kinetic_at_walls < tolerances).all():
        return []
    energies, means = found.last_levels, expectation(elements.potential, vectors)
    forces, warnings = elements.wall_forces(vectors), []
    for side, inward in ((0, 1), (-1, -1)):
        end = equation.domain[side]
        if equation.boundary[side] != "dirichlet" or np.isinf(end) or (end == 0 and not equation.finite):
            continue
        at_wall, further_in = elements.local_potential[side, ::inward][1:3]
        heights = at_wall - means
        if at_wall < further_in - SIGNIFICANT * abs(heights[0]) or end in elements.partition.walls:
            continue
        barrier = np.maximum(at_wall - energies, elements.box_energy)
        kappa = np.sqrt(barrier / elements.local_kinetic[side, side])
        rises = np.minimum(forces[:, side] / (2 * kappa), energies - means)
        cuts_well = heights > SIGNIFICANT * (energies - means) + found.errors
        raised = np.flatnonzero((rises > tolerances) & cuts_well)
        if raised.size:
            others = f" (and {raised.size - 1} more)" if raised.size > 1 else ""
            warnings.append(
                f"The wall at x = {end:g} raises E{raised[0]}{others} by roughly {rises[raised[0]]:.0e}. "
                f"If that wall isn't physical, {fix}."
            )
    return warnings
