"""Niches: the stretches where V lies below a given energy, and the barriers between them.

A state below that energy must live in some niche. Barriers hide niches from each other's bumps, so each
is explored on its own, and their shares of the wavefunction are settled by crossover.
"""

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.genetic.habitat import Habitat

MOST_NICHES = 256
PIECE_NUMBERS = 2_000_000  # room for one piece of a vector for each niche


class Niches:
    """Barrier k lies between niches k and k + 1. On a ring the last one leads back to niche 0."""

    def __init__(self, habitat: Habitat, energy: float) -> None:
        self.habitat, potential = habitat, habitat.functional.potential
        size = potential.size
        # A ring is cut open at its deepest node, so that no barrier is split.
        self.order = np.roll(np.arange(size), -int(potential.argmin()) if habitat.ring else 0)
        self.weights = habitat.mesh.weights[habitat.mesh.free][self.order]
        height = np.maximum(potential[self.order] - max(energy, potential.min()), 0)
        firsts, ends = np.flatnonzero(np.diff(height > 0, prepend=False, append=False)).reshape(-1, 2).T
        if not habitat.ring:
            inner = (firsts > 0) & (ends < size)
            firsts, ends = firsts[inner], ends[inner]
        most = min(MOST_NICHES, max(PIECE_NUMBERS // size, 10))
        if firsts.size >= most:
            opacity = np.add.reduceat(np.sqrt(height) * self.weights, firsts)
            strongest = np.sort(np.argsort(-opacity, kind="stable")[: most - 1])
            firsts, ends = firsts[strongest], ends[strongest]
        self.firsts, self.ends = firsts, ends
        self.count = max(firsts.size + (not habitat.ring), 1)
        self.labels = np.empty(size, int)  # each node's niche; a barrier is split at its middle
        self.labels[self.order] = np.searchsorted((firsts + ends) // 2, np.arange(size), "right") % self.count
        self.allowed = potential <= max(energy, potential.min())

    def floor(self, niche: int) -> tuple[int, float]:
        """The deepest node of a niche, and the length over which V is below the energy."""
        mesh, nodes = self.habitat.mesh, np.flatnonzero(self.allowed & (self.labels == niche))
        deepest = nodes[self.habitat.functional.potential[nodes].argmin()]
        return int(deepest), float(mesh.weights[mesh.free][nodes].sum())

    def surroundings(self, niche: int) -> Array:
        """A mask of the niche and of all the forbidden ground up to its neighbours' floors."""
        apart = np.abs(self.labels - niche)
        if self.habitat.ring:
            apart = np.minimum(apart, self.count - apart)
        return (apart == 0) | ((apart == 1) & ~self.allowed)

    def shares(self, vector: Array) -> Array:
        """The probability in each niche."""
        return np.bincount(self.labels, np.abs(vector) ** 2, self.count)

    def pieces(self, vector: Array) -> Array:
        """Cut a vector into one piece for each niche that it reaches. They add up to it.

        Each cut is the smooth step S across a barrier that costs least kinetic energy: S' ~ 1/|psi|^2.
        """
        density = np.abs(vector[self.order]) ** 2 / self.weights
        resistance = self.weights / (density + 1e-40 * density.max())
        pieces, rest = np.zeros((self.count, vector.size), vector.dtype), vector[self.order]
        for niche, (first, end) in enumerate(zip(self.firsts, self.ends, strict=True)):
            across = resistance[first:end]
            beyond = rest[first:end] * ((np.cumsum(across) - across / 2) / across.sum())
            pieces[niche, self.order[:end]] = rest[:end]
            pieces[niche, self.order[first:end]] -= beyond
            rest[:first], rest[first:end] = 0, beyond
        pieces[self.firsts.size % self.count, self.order] += rest
        return pieces[self.shares(vector) > 1e-20]
