"""Error indicators: how much each element, and each wall that replaces infinity, adds to an energy."""

import numpy as np

from qground.discretize.discrete import DiscreteProblem, Levels
from qground.discretize.elements import SpectralElements
from qground.discretize.equation import Equation
from qground.discretize.hamiltonian import FACTOR_ROUNDING
from qground.optimize.arrays import Array

SINGULAR_FACTOR = 10  # beside a pole the Legendre series converges slowly, and most of its tail is unseen
INTERACTION_ROUNDING = 1e-13  # of an element's interaction energy, which is a double sum over the nodes
WALL_REACH = 0.25  # of the box: a generous guess of how far a wall must move before its force is gone


def element_errors(
    problem: DiscreteProblem, fine: SpectralElements, coarse: SpectralElements, levels: Levels
) -> tuple[Array, Array]:
    """The errors (state, element) that the coarse order would make in interpolation and in quadrature.

    The first is the kinetic energy of the Legendre terms that the coarse order lacks. The second is the
    change in <psi|H - E|psi> between the two Gauss-Lobatto rules.
    """
    states = len(levels.vectors)
    orbitals = np.concatenate([problem.orbitals(vector) for vector in levels.vectors])
    energies = problem.orbital_levels(levels.vectors, levels.energies).repeat(len(orbitals) // states)
    psi = fine.local_wavefunctions(orbitals)

    degrees = np.arange(coarse.order + 1, fine.order + 1)
    tails = np.abs(psi @ fine.rule.to_legendre[:, degrees]) ** 2
    interpolation = tails @ (2.0 * degrees) * (fine.local_kinetic.max(axis=1) / fine.half_widths[:, 0])

    on_coarse = psi @ fine.to_order(coarse.order)
    quadrature = np.abs(fine.local_energies(psi, energies) - coarse.local_energies(on_coarse, energies))
    # A change that rounding alone can cause is no reason to refine.
    sizes = np.abs(fine.local_potential) + np.abs(energies)[:, None, None]
    rounding = FACTOR_ROUNDING * (np.abs(psi) ** 2 * fine.local_weights * sizes).sum(-1)
    quadrature = np.maximum(quadrature - rounding, 0)

    for element, _ in fine.touching(fine.partition.singularities):
        interpolation[:, element] *= SINGULAR_FACTOR
        quadrature[:, element] *= SINGULAR_FACTOR
    by_state = (states, -1, len(fine.local_x))
    return interpolation.reshape(by_state).sum(axis=1), quadrature.reshape(by_state).sum(axis=1)


def interaction_errors(
    fine: SpectralElements, on_fine: Array, coarse: SpectralElements, on_coarse: Array | None
) -> Array:
    """The change in each element's interaction energy between two orders, given its share on each node.

    A smooth state on wide elements may still miss the peak of the repulsion, or the LDA's logarithm.
    """
    assert on_coarse is not None

    def by_element(elements: SpectralElements, on_nodes: Array) -> Array:
        per_length = elements.local_wavefunctions(on_nodes / elements.mesh.root_weights)
        return np.vecdot(per_length, elements.local_weights)

    energies = by_element(fine, on_fine)
    change = np.abs(by_element(coarse, on_coarse) - energies)
    return np.maximum(change - INTERACTION_ROUNDING * np.abs(energies), 0)


def truncation_errors(equation: Equation, elements: SpectralElements, orbitals: Array) -> Array:
    """What the left and the right wall add to the energy, where they replace an infinite end.

    Each is the force on the wall, c |psi'|^2, times a distance.
    """
    if equation.finite:
        return np.zeros(2)
    forces = elements.wall_forces(orbitals).sum(axis=0)
    return np.isinf(equation.domain) * forces * np.ptp(elements.partition.edges) * WALL_REACH
