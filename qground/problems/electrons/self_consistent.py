"""The reference for Kohn-Sham theory: a second-order self-consistent field iteration with level shifting.

Each cycle diagonalises h + v with SciPy, and mixes the empty orbitals into the full ones by Newton's
method. Mixing densities instead lets the charge slosh wherever the gap is small, as in a stretched bond.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from qground.discretize.discrete import EPSILON
from qground.optimize.arrays import Array

if TYPE_CHECKING:
    from qground.problems.electrons.kohn_sham import KohnSham

MAX_CYCLES = 66  # Newton's method needs about ten
# Level shifts, over the kinetic energy: the first, the least, and the one in the test for convergence.
FIRST_SHIFT, LEAST_SHIFT, TEST_SHIFT = 0.1, 1e-7, 1e-4
SHIFT_FACTORS = np.array([1 / 64, 1 / 16, 1 / 4, 1, 4])  # all are tried: they cost little beside eigh
SHIFT_RISE = 256  # after all have failed, this makes the largest the next cycle's smallest
CONVERGED, ROUNDING_MARGIN = 1e-16, 1e4  # the predicted gain, over the kinetic energy; room for its rounding
COUPLED_PAIRS, MIN_COUPLED = 400, 20  # only the lowest pairs (full, empty) need the response kernel
DENSITY_STEP, EMPTY_NODE = 1e-4, 1e-20  # for the derivative dv/dn; a node with fewer electrons has none


def self_consistent_orbitals(functional: "KohnSham") -> tuple[Array, bool]:
    """The orbitals that are the lowest eigenvectors of their own h + v, and whether they converged."""
    vector = functional.starts()[0]
    energy, shift = float(functional.energies(vector)), FIRST_SHIFT * functional.energy_scale(vector)
    for _ in range(MAX_CYCLES):
        scale, rounding = functional.energy_scale(vector), float(functional.rounding(vector))
        vector = functional.canonical(vector)[1].ravel()
        step = _newton_step(functional, vector)
        gain = abs(step(TEST_SHIFT * scale) @ functional.tangent(vector, functional.apply(vector)))
        if gain < CONVERGED * scale + ROUNDING_MARGIN * rounding**2 / scale:
            if not (restarts := functional.restarts(vector)):
                return vector[None], True
            vector, energy = restarts[0], float(functional.energies(restarts[0]))
            continue
        shifts = np.maximum(shift * SHIFT_FACTORS, LEAST_SHIFT * scale)
        trials = np.array([functional.normalised(vector + step(each)) for each in shifts])
        energies = functional.energies(trials)
        best = int(np.argmax(energies <= energies.min() + rounding))
        if energies[best] <= energy + rounding:
            vector, energy, shift = trials[best], float(energies[best]), shifts[best]
        else:
            shift *= SHIFT_RISE
    return vector[None], False


def _newton_step(functional: "KohnSham", vector: Array) -> Callable[[float], Array]:
    """The change sum_a x_ia |a> of each full orbital i, as a function of the level shift.

    Over the empty orbitals a, and with the kernel K = dv/dn,

        (e_a - e_i + shift) x_ia + 4 sum_jb (ia|K|jb) x_jb = -<a|h + v|i>.
    """
    full, populations = functional.occupied(vector), functional.populations(vector)
    field, scale = functional.hamiltonian.plus(functional.mean_field(vector)), functional.energy_scale(vector)
    levels, size, count = field.energies(full), populations.size, len(full)

    # Diagonalise the inverse, as in `Hamiltonian.spectrum`, with the full orbitals moved below zero.
    factor, projector = field.factor_below(float(levels.min()), scale), full.T @ full
    inverse = factor.solve(np.eye(size) - projector)
    inverses, columns = linalg.eigh(inverse - full.T @ (full @ inverse) - projector / scale, driver="evd")
    outside_walls = (
        field.potential - levels.min() < scale / EPSILON
    )  # inside, even rounding costs much energy
    empty = columns.T[count:][::-1] * outside_walls
    gaps = factor.shift + 1 / np.maximum(inverses[count:][::-1], EPSILON / scale) - levels[:, None]
    gradient = field.apply(full) @ empty.T

    more, fewer = (
        functional.local_terms(populations * (1 + change))[:, 1].sum(axis=0)
        for change in (DENSITY_STEP, -DENSITY_STEP)
    )
    local_kernel = np.zeros(size)
    np.divide(more - fewer, 2 * DENSITY_STEP * populations, local_kernel, where=populations > EMPTY_NODE)
    low = slice(max(COUPLED_PAIRS // count, MIN_COUPLED))
    products = (full[:, None] * empty[low]).reshape(-1, size)
    coupling = (products @ functional.interaction + products * local_kernel) @ products.T
    curvatures, axes = linalg.eigh(np.diag(gaps[:, low].ravel()) + 4 * coupling)

    def step(shift: float) -> Array:
        amounts = gradient / (np.abs(gaps) + shift)
        coupled = axes @ (gradient[:, low].ravel() @ axes / (np.abs(curvatures) + shift))
        amounts[:, low] = coupled.reshape(count, -1)
        return -(amounts @ empty).ravel()

    return step
