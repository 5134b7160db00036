"""The best coefficients when the energy has a quartic term, so that no eigenproblem gives them."""

import numpy as np

from qground.arrays import Array

MOST_STEPS = 40


def condense(shifts: Array, levels: Array, states: Array, quartic: Array) -> tuple[Array, Array]:
    """Minimise E = shift + sum_k e_k a_k^2 + sum_n q_n |u_n|^4 over u = sum_k a_k states_k with |a| = 1.

    `levels` (batch, k) and `states` (batch, k, node) solve the linear part, lowest first. This is
    Newton's method on the sphere, with the Hessian's eigenvalues made positive and the step held
    short. It returns the least E that it met, and its u.
    """
    if np.iscomplexobj(states):
        levels, states = np.hstack([levels, levels]), np.concatenate([states, 1j * states], axis=1)
    identity = np.eye(levels.shape[1])
    lowest, levels = levels[:, 0], levels - levels[:, :1]
    a = np.tile(identity[0], (len(levels), 1))
    least, best = np.full(len(a), np.inf), states[:, 0].copy()
    for _ in range(MOST_STEPS):
        u = (a[:, None] @ states)[:, 0]
        density = np.abs(u) ** 2
        energy = np.vecdot(levels, a**2) + density**2 @ quartic
        best[energy < least], least = u[energy < least], np.minimum(energy, least)

        # Half of the gradient, and half of the Hessian, which has a part from each factor of |u|^4.
        along = (states * u.conj()[:, None]).real
        gradient = levels * a + 2 * (along @ (quartic * density)[..., None])[..., 0]
        hessian = 4 * (along * quartic) @ along.mT
        hessian += 2 * ((states * (quartic * density)[:, None]) @ states.conj().mT).real
        chemical = np.vecdot(a, gradient)
        hessian += (levels - chemical[:, None])[:, None] * identity
        tangent = identity - a[:, None] * a[..., None]
        curvatures, axes = np.linalg.eigh(tangent @ hessian @ tangent)

        slopes = ((gradient - chemical[:, None] * a)[:, None] @ axes)[:, 0]
        steps = -slopes / (np.abs(curvatures) + np.abs(slopes) + 1e-8 * np.abs(chemical)[:, None] + 1e-300)
        if (-np.vecdot(steps, slopes) <= 1e-13 * np.abs(energy)).all():
            break
        a = a + (axes @ steps[..., None])[..., 0]
        a /= np.linalg.norm(a, axis=1, keepdims=True)
    return shifts + lowest + least, best
