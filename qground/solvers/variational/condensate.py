"""The best coefficients when the energy has a quartic term, so that no eigenproblem gives them."""

import numpy as np

from qground.optimize.arrays import Array

MOST_STEPS = 40
LAST_GAIN = 1e-7  # relative; Newton's next step would gain about its square


def thomas_fermi(potential: Array, quartic: Array) -> Array:
    """The state without kinetic energy, 2 q |u|^2 = max(mu - V, 0). It is zero unless q is repulsive."""
    if not (quartic > 0).all():
        return np.zeros(potential.size)
    order, heights = np.argsort(potential), potential - potential.min()
    room = 0.5 / quartic[order]
    chemical = ((1 + np.cumsum(room * heights[order])) / np.cumsum(room)).min()  # fills it to a norm of 1
    return np.sqrt(np.maximum(chemical - heights, 0) / (2 * quartic))


def condense(
    shifts: Array, levels: Array, states: Array, quartic: Array, guide: Array
) -> tuple[Array, Array]:
    """Minimise E = shift + sum_k e_k a_k^2 + sum_n q_n |u_n|^4 over u = sum_k a_k states_k with |a| = 1.

    `levels` (batch, k) and `states` (batch, k, node) solve the linear part, lowest first. Newton's method
    starts from the lowest state or from the projection of `guide`, whichever is better. This returns the
    least E that it met, and its u.
    """
    if np.iscomplexobj(states):
        levels, states = np.hstack([levels, levels]), np.concatenate([states, 1j * states], axis=1)
    lowest, levels = levels[:, 0], levels - levels[:, :1]
    least, best = np.full(len(levels), np.inf), states[:, 0].copy()
    rows = np.arange(len(levels))  # those still at work

    def visit(a: Array) -> tuple[Array, Array, Array]:
        a = a / np.linalg.norm(a, axis=1, keepdims=True)
        u = (a[:, None] @ states)[:, 0]
        energy = np.vecdot(levels, a**2) + (np.abs(u) ** 2) ** 2 @ quartic
        lower = energy < least[rows]
        best[rows[lower]], least[rows[lower]] = u[lower], energy[lower]
        return a, u, energy

    # The guide's sharp edge has parts in levels far above its own energy, which are better left out.
    linear, projected = np.eye(levels.shape[1])[np.zeros_like(rows)], (states @ guide).real
    projected /= 1 + (levels / (16 * guide**4 @ quartic or np.inf)) ** 2
    guided = visit(np.where(projected.any(axis=1, keepdims=True), projected, linear))
    a, u, energy = visit(np.where((guided[2] < visit(linear)[2])[:, None], guided[0], linear))
    for _ in range(MOST_STEPS):
        step, gain = newton_step(a, u, levels, states, quartic)
        a, u, energy = visit(a + step)
        going = gain > LAST_GAIN * np.abs(energy)
        if not going.any():
            break
        if not going.all():
            rows, a, u, levels, states = rows[going], a[going], u[going], levels[going], states[going]
    return shifts + lowest + least, best


def newton_step(a: Array, u: Array, levels: Array, states: Array, quartic: Array) -> tuple[Array, Array]:
    """A step along the sphere, with the Hessian made positive and the step held short, and its gain."""
    # Half of the gradient, and half of the Hessian, which has a part from each factor of |u|^4.
    weighted = states * (quartic * np.abs(u) ** 2)[:, None]
    repulsion = (weighted @ states.conj().mT).real
    paired = (
        ((states * (quartic * u.conj() ** 2)[:, None]) @ states.mT).real if np.iscomplexobj(u) else repulsion
    )
    gradient = levels * a + 2 * (repulsion @ a[..., None])[..., 0]
    chemical, identity = np.vecdot(a, gradient)[:, None], np.eye(a.shape[1])
    hessian = 4 * repulsion + 2 * paired + (levels - chemical)[:, None] * identity
    tangent = identity - a[:, None] * a[..., None]
    slopes = (gradient - chemical * a)[..., None]
    damping = np.linalg.norm(slopes, axis=1) / 4 + 1e-8 * np.abs(chemical) + 1e-300
    steps = -np.linalg.solve(positive(tangent @ hessian @ tangent + damping[..., None] * identity), slopes)
    return steps[..., 0], -(steps * slopes).sum(axis=(1, 2))


def positive(matrices: Array) -> Array:
    """The same, with its eigenvalues made safely positive. That is seldom needed, and quick to check."""
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        values, axes = np.linalg.eigh(matrices)
        return (axes * (np.abs(values) - values[:, :1].clip(max=0))[:, None]) @ axes.mT
    return matrices
