"""Crossover of many parents at once: their best linear combination."""

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.genetic.habitat import without
from qground.solvers.genetic.links import Links

STEPS = 0.4 ** np.arange(6)


def orthonormal_basis(leader: Array, parents: Array, lower: Array) -> Array:
    """The leader, then rows that span what the parents add to it and to the `lower` states.

    They are sums of the parents, so unlike those of a QR factorization they stay zero inside walls.
    """
    sizes = np.linalg.norm(parents, axis=1)
    basis = without(parents, np.vstack([lower, leader]))
    new = np.linalg.norm(basis, axis=1)
    distinct = new > 1e-12 * sizes + 1e-100
    basis = basis[distinct] / new[distinct, None]
    for _ in range(2):  # the second pass removes the rounding of the first
        spread, axes = np.linalg.eigh(basis @ basis.conj().T)
        independent = spread > 1e-10
        basis = (axes[:, independent] / np.sqrt(spread[independent])).conj().T @ basis
    return np.vstack([leader, basis])


def best_combinations(links: Links, basis: Array) -> tuple[Array, Array]:
    """Solve <i|H|j> c_j = E c_i in an orthonormal basis whose first row is the leader.

    Returns the children that may be the best, and the second lowest solution, if there is one.
    """
    if links.quartic is not None:
        return interacting_combinations(links, links.quartic, basis)
    children = np.linalg.eigh(links.between(basis))[1][:, :2].T @ basis
    return children[:1], children[1:]


def interacting_combinations(links: Links, quartic: Array, basis: Array) -> tuple[Array, Array]:
    """With the energy's second-order model about the leader u in place of H:

        <i| H + 2 quartic |u|^2 |j> + 4 sum(quartic Re(u* i) Re(u* j)),  the last for i, j other than u.

    The model can overshoot, so shorter steps are offered too.
    """
    leader = basis[0]
    if np.iscomplexobj(basis):  # the model is real, so a change of phase is a direction of its own
        basis = np.vstack([basis, 1j * basis[1:]])
    elements = (links.between(basis) + 2 * (quartic * np.abs(leader) ** 2 * basis.conj()) @ basis.T).real
    denser = (leader.conj() * basis[1:]).real
    elements[1:, 1:] += 4 * (quartic * denser) @ denser.T
    weights = np.linalg.eigh(elements)[1][:, :2].T
    step = np.copysign(1, weights[0, 0]) * weights[0] @ basis - leader
    return leader + STEPS[:, None] * step, weights[1:] @ basis
