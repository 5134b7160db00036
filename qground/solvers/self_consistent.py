"""The references for interacting particles.

Each ends with SciPy's eigensolver, and says whether it converged.
"""

import warnings
from collections.abc import Callable
from functools import singledispatch

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lobpcg, splu

from qground.discretize.hamiltonian import EPSILON
from qground.optimize.arrays import Array
from qground.problems.interacting import Condensate, ElectronPair, Interacting, KohnSham
from qground.solvers.reference import reference_states

MOST_ITERATIONS = 400
SCREENING = 400  # pairs of a full and an empty orbital that feel the kernel; higher ones hardly do


@singledispatch
def reference_minima(functional: Interacting) -> tuple[Array, bool]:
    """The ground state, then other minima such as its mirror image; and whether it converged."""
    raise TypeError(f"there is no reference for {type(functional).__name__}")


@reference_minima.register
def _exact_pair(functional: ElectronPair) -> tuple[Array, bool]:
    """SciPy's LOBPCG. It only warns when it fails, so its residual is checked here."""
    start = functional.starts()[0]
    precondition, scale, shape = (
        functional.preconditioner(start),
        functional.energy_scale(start),
        (start.size,) * 2,
    )
    level = float(functional.energies(start))
    operator = LinearOperator(
        shape, lambda v: (functional.apply(v.ravel()) - level * v.ravel()) / scale, dtype=float
    )
    inverse = LinearOperator(shape, lambda v: scale * precondition(v.ravel()), dtype=float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        column = lobpcg(
            operator, start[:, None], M=inverse, tol=1e-8, maxiter=MOST_ITERATIONS // 2, largest=False
        )[1]
    vector = functional.normalised(column[:, 0])
    residual = functional.tangent(vector, functional.apply(vector))
    return vector[None], bool(residual @ precondition(residual) < 1e-12 * scale)


@reference_minima.register
def _condensate(functional: Condensate) -> tuple[Array, bool]:
    """Damped Newton steps from each start.

    The lowest result must be the ground state of its own H + g psi^2.
    """
    found = np.array([_newton(functional, start) for start in functional.starts()])
    energies, scale = functional.energies(found), functional.energy_scale(found[0])
    vector = found[np.argmax(energies <= energies.min() + 1e-11 * scale)]
    field = functional.single.plus(functional.coupling * vector**2)
    slack = 1e-10 * scale + 4 * float(functional.rounding(vector))
    states = reference_states(field, 1, lambda _: 1e4 * slack)
    gap = functional.chemical_potential(vector) - float(field.energies(states[0]))
    minima = [vector]
    for other in found:
        if functional.overlaps(np.array(minima), other).max() < 0.9:
            minima.append(other)
    return np.array(minima), bool(abs(gap) < 1e4 * slack and ((states @ vector) ** 2).sum() > 1 - 1e-8)


def _newton(functional: Condensate, vector: Array) -> Array:
    """Solve (H + 3 g psi^2 - mu + damping) step = -residual on the sphere.

    The damping falls while the energy does.
    """
    energy, damping = float(functional.energies(vector)), functional.energy_scale(vector)
    for _ in range(MOST_ITERATIONS):
        scale, level = functional.energy_scale(vector), functional.chemical_potential(vector)
        diagonal = sparse.diags_array(3 * functional.coupling * vector**2 - level + damping)
        solve = splu((functional.single.matrix + diagonal).tocsc(), "NATURAL").solve
        downhill, along = solve(level * vector - functional.apply(vector)), solve(vector)
        step = downhill - (vector @ downhill) / (vector @ along) * along
        trial = functional.improved(vector + step)
        gain = energy - float(functional.energies(trial))
        if gain < -float(functional.rounding(vector)):
            damping *= 8
            continue
        vector, energy = trial, energy - gain
        if np.linalg.norm(step) < 1e-10 and damping < 1e-3 * scale:
            break
        damping = max(damping / 4, 1e-5 * scale)
    return vector


@reference_minima.register
def _kohn_sham(functional: KohnSham) -> tuple[Array, bool]:
    """Self-consistent iteration, until the orbitals are the lowest eigenvectors of their own h + v.

    Each cycle diagonalises h + v and mixes the empty orbitals into the full ones by Newton's method,
    with a level shift that falls while the energy does. Mixing fields or densities instead lets the
    charge slosh wherever the gap is small, as in a stretched bond.
    """
    vector = functional.starts()[0]
    energy, shift = float(functional.energies(vector)), 0.1 * functional.energy_scale(vector)
    for _ in range(MOST_ITERATIONS // 6):
        scale, slack = functional.energy_scale(vector), float(functional.rounding(vector))
        vector = (functional.canonical(vector)[1] @ functional.orbitals(vector)).ravel()
        mixing = _newton_mixing(functional, vector)
        if abs(mixing(1e-4 * scale) @ functional.tangent(vector, functional.apply(vector))) < (
            1e-16 * scale + 1e4 * slack**2 / scale
        ):
            if not (rivals := functional.rivals(vector)):
                return vector[None], True
            vector, energy = rivals[0], float(functional.energies(rivals[0]))
            continue
        # The best of several shifts, which cost little beside the diagonalisation.
        shifts = np.maximum(shift * np.array([1 / 64, 1 / 16, 1 / 4, 1, 4]), 1e-7 * scale)
        trials = np.array([functional.normalised(vector + mixing(each)) for each in shifts])
        energies = functional.energies(trials)
        best = int(np.argmax(energies <= energies.min() + slack))
        if energies[best] <= energy + slack:
            vector, energy, shift = trials[best], float(energies[best]), shifts[best]
        else:
            shift *= 256
    return vector[None], False


def _newton_mixing(functional: KohnSham, vector: Array) -> Callable[[float], Array]:
    """The change of the orbitals i for a level shift: sum_a x_ia |a>, over the empty orbitals a.

    (e_a - e_i + shift) x_ia + 4 sum_jb (ia|K|jb) x_jb = -<a|h + v|i>, with the kernel K = dv/dn.
    """
    orbitals, populations = functional.orbitals(vector), functional.populations(vector)
    field, scale = functional.single.plus(functional.mean_field(populations)), functional.energy_scale(vector)
    own, size = field.energies(orbitals), populations.size
    # The inverse spares the low levels the rounding of the high. The full orbitals are put below zero.
    factor, full = field.factor_below(float(own.min()), scale), orbitals.T @ orbitals
    inverse = factor.solve(np.eye(size) - full)
    inverses, columns = linalg.eigh(inverse - orbitals.T @ (orbitals @ inverse) - full / scale, driver="evd")
    open_nodes = field.potential - own.min() < scale / EPSILON  # in a hard wall, even rounding costs dearly
    empty = columns.T[len(own) :][::-1] * open_nodes
    gaps = factor.shift + 1 / np.maximum(inverses[len(own) :][::-1], EPSILON / scale) - own[:, None]
    gradient = field.apply(orbitals) @ empty.T

    more, fewer = (functional.local_terms(populations * by)[:, 1].sum(axis=0) for by in (1.0001, 0.9999))
    local = (more - fewer) / (2e-4 * populations + 1e-300) * (populations > 1e-20)
    low = slice(max(SCREENING // len(own), 20))
    products = (orbitals[:, None] * empty[low]).reshape(-1, size)
    hessian = (
        np.diag(gaps[:, low].ravel()) + 4 * (products @ functional.repelling + products * local) @ products.T
    )
    curvatures, axes = linalg.eigh(hessian)

    def mixing(shift: float) -> Array:
        amounts = gradient / (np.abs(gaps) + shift)
        screened = axes @ (gradient[:, low].ravel() @ axes / (np.abs(curvatures) + shift))
        amounts[:, low] = screened.reshape(len(own), -1)
        return -(amounts @ empty).ravel()

    return mixing
