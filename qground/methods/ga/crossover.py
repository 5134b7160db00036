"""Crossover of many parents at once: their best linear combination."""

import numpy as np

from qground.arrays import Array
from qground.methods.ga.habitat import Habitat, without


def novelties(leader: Array, parents: Array, lower: Array) -> Array:
    """Orthonormal rows that span what the parents have and neither the leader nor the `lower` states do.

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
    return basis


def best_combinations(habitat: Habitat, leader: Array, parents: Array, lower: Array) -> Array:
    """The two lowest solutions of <i|H|j> c_j = E c_i among the leader and the parents.

    With an interaction, H is the energy's second-order model about the leader. Each independent
    parent is one evaluation.
    """
    form = habitat.form
    basis = np.vstack([leader, novelties(leader, parents, lower)])
    habitat.tally.require(len(basis))
    elements = basis.conj() @ (form.matrix @ basis.T)
    if form.quartic is not None:
        field = (basis.conj() * (form.quartic * np.abs(leader) ** 2)) @ basis.T
        elements += 2 * field
        elements[1:, 1:] += 4 * field[1:, 1:]
    habitat.tally.record(len(basis))
    return np.linalg.eigh(elements)[1][:, :2].T @ basis
