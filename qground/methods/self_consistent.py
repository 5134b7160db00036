"""The references for interacting particles.

Each ends with SciPy's eigensolver, and says whether it converged.
"""

import warnings
from functools import singledispatch

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lobpcg, splu

from qground.arrays import Array
from qground.interacting import Condensate, ElectronPair, Interacting, KohnSham
from qground.methods.reference import reference_states

MOST_ITERATIONS = 400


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
            operator, start[:, None], M=inverse, tol=1e-8, maxiter=MOST_ITERATIONS, largest=False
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
    """Self-consistent iteration on the mean field v, with Newton's method as the mixing.

    v gives orbitals, they give a density, and that gives a new v. Its Jacobian is the kernel times
    the response of independent electrons. A step is halved until the energy falls.
    """
    single, occupied = functional.single, functional.occupied

    def iterate(field: Array) -> tuple[float, Array, Array]:
        levels, modes = single.plus(field).spectrum()
        return float(functional.energies(modes[:occupied].ravel())), levels, modes

    field = np.zeros_like(single.potential)
    energy, levels, modes = iterate(field)
    for _ in range(MOST_ITERATIONS // 4):
        vector = modes[:occupied].ravel()
        populations, scale = functional.populations(vector), functional.energy_scale(vector)
        mismatch = functional.mean_field(populations) - field
        if populations @ mismatch**2 < (1e-8 * scale) ** 2:
            return vector[None], True
        response = np.zeros((field.size, field.size))
        for level, orbital in zip(levels[:occupied], modes[:occupied], strict=True):
            products = modes[occupied:] * orbital
            response += products.T @ (
                products * (4 / np.maximum(levels[occupied:] - level, 1e-12 * scale))[:, None]
            )
        more, fewer = (
            functional.local_terms(populations * factor)[:, 1].sum(axis=0) for factor in (1.0001, 0.9999)
        )
        local = (more - fewer) / (2e-4 * populations + 1e-300) * (populations > 1e-20)
        slack = float(functional.rounding(vector))
        for kernel in (
            functional.repelling + np.diag(local),
            functional.repelling,
        ):  # the second is surely downhill
            step = linalg.lu_solve(linalg.lu_factor(np.eye(field.size) + kernel @ response), mismatch)
            if mismatch @ response @ step > 0:
                break
        for _ in range(30):
            trial = iterate(field + step)
            if trial[0] <= energy + slack:
                break
            step /= 2
        else:
            break
        field, (energy, levels, modes) = field + step, trial
    return modes[:occupied].reshape(1, -1), False
