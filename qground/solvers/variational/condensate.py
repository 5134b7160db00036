"""The Gross-Pitaevskii energy within a given span, minimised by Newton's method on the unit sphere:

E = shift + sum_k e_k a_k^2 + sum_n q_n |u_n|^4,  with u = sum_k a_k states_k and |a| = 1.
"""

import numpy as np

from qground.optimize.arrays import Array

MAX_STEPS = 40  # a safeguard, since Newton's method converges quadratically
MAX_SOLITON_STEPS = 6  # with attraction; further steps only slide the soliton, and gain next to nothing
LAST_GAIN = 1e-7  # relative; Newton's next step would gain about its square
PROFILE_CUTOFF = 16  # interaction energies; higher levels hold only the profile's sharp edge
MAX_LENGTH = 4  # the damping |gradient| / MAX_LENGTH bounds the length of a step
MIN_DAMPING, TINY = 1e-8, 1e-300  # relative to mu, and absolute; they keep the Hessian invertible


def thomas_fermi(potential: Array, quartic: Array) -> Array:
    """The state without kinetic energy, 2 q |u|^2 = max(mu - V, 0). It is zero unless q is repulsive."""
    if not (quartic > 0).all():
        return np.zeros(potential.size)
    order, heights = np.argsort(potential), potential - potential.min()
    capacity = 0.5 / quartic[order]
    chemical = ((1 + np.cumsum(capacity * heights[order])) / np.cumsum(capacity)).min()  # for a norm of 1
    return np.sqrt(np.maximum(chemical - heights, 0) / (2 * quartic))


def lowest_term(terms: Array, levels: Array, states: Array, quartic: Array) -> Array:
    """The coefficients a of the single term (batch, k, node) that has the least energy in each span."""
    a = terms @ states.mT
    a /= np.linalg.norm(a, axis=2, keepdims=True) + TINY
    densities = (a @ states) ** 2
    energies = np.vecdot(levels[:, None], a**2) + densities**2 @ quartic
    return a[np.arange(len(a)), energies.argmin(axis=1)]


def condensate_minimum(
    shifts: Array, levels: Array, states: Array, quartic: Array, profile: Array, terms: Array
) -> tuple[Array, Array, Array]:
    """The least E that is met, its u, and the count of Newton steps, for each span of a batch.

    A span is given by its linear `levels` (batch, k) and `states` (batch, k, node).
    The start is the lowest state or the projection of the Thomas-Fermi `profile`, whichever is better.
    An attraction has no such profile, and the best of the span's `terms` takes its place.
    """
    if np.iscomplexobj(states):
        levels, states = np.hstack([levels, levels]), np.concatenate([states, 1j * states], axis=1)
    lowest, levels = levels[:, 0], levels - levels[:, :1]
    least, best = np.full(len(levels), np.inf), states[:, 0].copy()
    rows = np.arange(len(levels))  # those that have not converged
    steps, attracts = np.zeros(len(levels)), bool((quartic < 0).any())

    def evaluate(a: Array) -> tuple[Array, Array, Array]:
        a = a / np.linalg.norm(a, axis=1, keepdims=True)
        u = (a[:, None] @ states)[:, 0]
        density = np.abs(u) ** 2
        # Rounding in nearly dependent terms can lengthen u, which an attraction would reward.
        excess = np.maximum(density.sum(axis=1), 1) ** 2 if attracts else 1
        energy = np.vecdot(levels, a**2) + density**2 @ quartic / excess
        lower = energy < least[rows]
        best[rows[lower]], least[rows[lower]] = u[lower], energy[lower]
        return a, u, energy

    linear, projected = np.eye(levels.shape[1])[np.zeros_like(rows)], (states @ profile).real
    projected /= 1 + (levels / (PROFILE_CUTOFF * profile**4 @ quartic or np.inf)) ** 2
    if attracts:
        projected = lowest_term(terms, levels, states, quartic)
    fitted = evaluate(np.where(projected.any(axis=1, keepdims=True), projected, linear))
    a, u, energy = evaluate(np.where((fitted[2] < evaluate(linear)[2])[:, None], fitted[0], linear))
    for _ in range(MAX_SOLITON_STEPS if attracts else MAX_STEPS):
        steps[rows] += 1
        step, gain = newton_step(a, u, levels, states, quartic)
        a, u, energy = evaluate(a + step)
        active = gain > LAST_GAIN * np.abs(energy)
        if not active.any():
            break
        if not active.all():
            rows, a, u, levels, states = (each[active] for each in (rows, a, u, levels, states))
    return shifts + lowest + least, best, steps


def newton_step(a: Array, u: Array, levels: Array, states: Array, quartic: Array) -> tuple[Array, Array]:
    """A step along the sphere, with the Hessian made positive and the step held short, and its gain."""
    # Half of the gradient, and half of the Hessian, which has a part from each factor of |u|^4.
    weighted = states * (quartic * np.abs(u) ** 2)[:, None]
    repulsion = (weighted @ states.conj().mT).real
    paired = repulsion
    if np.iscomplexobj(u):
        paired = ((states * (quartic * u.conj() ** 2)[:, None]) @ states.mT).real
    gradient = levels * a + 2 * (repulsion @ a[..., None])[..., 0]
    chemical, identity = np.vecdot(a, gradient)[:, None], np.eye(a.shape[1])
    hessian = 4 * repulsion + 2 * paired + (levels - chemical)[:, None] * identity
    tangent = identity - a[:, None] * a[..., None]
    slopes = (gradient - chemical * a)[..., None]
    damping = np.linalg.norm(slopes, axis=1) / MAX_LENGTH + MIN_DAMPING * np.abs(chemical) + TINY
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
