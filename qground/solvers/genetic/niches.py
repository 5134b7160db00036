"""Niching: the classically allowed regions V(x) <= E, and the barriers between them.

A state below E must lie in some niche. Local relaxation does not cross a barrier, so each niche is explored
on its own, and Rayleigh-Ritz settles their shares of the wavefunction.
"""

import numpy as np

from qground.optimize.arrays import Array

MIN_NICHES, MAX_NICHES = 10, 256  # the range of the limit on their number, whose cube a crossover costs
PIECE_NUMBERS = 2_000_000  # the memory for one piece of a vector in each niche, which sets that limit
MIN_DENSITY = 1e-40  # of the peak; it keeps 1/|psi|^2 finite
MIN_SHARE = 1e-20  # a piece with less probability is rounding


class Niches:
    """Barrier k lies between niches k and k + 1. On a ring the last one leads back to niche 0."""

    def __init__(self, potential: Array, weights: Array, ring: bool, energy: float) -> None:
        self.potential, self.weights, self.ring = potential, weights, ring
        size = potential.size
        # A ring is cut open at its deepest node, so that no barrier is split.
        self.order = np.roll(np.arange(size), -int(potential.argmin()) if ring else 0)
        height = np.maximum(potential[self.order] - max(energy, potential.min()), 0)
        firsts, ends = np.flatnonzero(np.diff(height > 0, prepend=False, append=False)).reshape(-1, 2).T
        if not ring:
            inner = (firsts > 0) & (ends < size)
            firsts, ends = firsts[inner], ends[inner]
        most = min(MAX_NICHES, max(PIECE_NUMBERS // size, MIN_NICHES))
        if firsts.size >= most:  # keep the barriers with the largest WKB exponents
            opacity = np.add.reduceat(np.sqrt(height) * weights[self.order], firsts)
            strongest = np.sort(np.argsort(-opacity, kind="stable")[: most - 1])
            firsts, ends = firsts[strongest], ends[strongest]
        self.firsts, self.ends = firsts, ends
        self.count = max(firsts.size + (not ring), 1)
        self.labels = np.empty(size, int)  # each node's niche; a barrier is split at its middle
        self.labels[self.order] = np.searchsorted((firsts + ends) // 2, np.arange(size), "right") % self.count
        self.allowed = potential <= max(energy, potential.min())

    def floor(self, niche: int) -> tuple[int, float]:
        """The deepest node of a niche, and the length over which V is below the energy."""
        nodes = np.flatnonzero(self.allowed & (self.labels == niche))
        return int(nodes[self.potential[nodes].argmin()]), float(self.weights[nodes].sum())

    def surroundings(self, niche: int) -> Array:
        """A mask of the niche and of the whole barriers on either side."""
        apart = np.abs(self.labels - niche)
        if self.ring:
            apart = np.minimum(apart, self.count - apart)
        return (apart == 0) | ((apart == 1) & ~self.allowed)

    def shares(self, vector: Array) -> Array:
        """The probability in each niche."""
        return np.bincount(self.labels, np.abs(vector) ** 2, self.count)

    def pieces(self, vector: Array) -> Array:
        """Cut a vector into one piece for each niche that it reaches. They add up to it.

        Each cut is the smooth step S across a barrier that costs least kinetic energy: S' ~ 1/|psi|^2.
        """
        density = np.abs(vector) ** 2 / self.weights
        slopes = (self.weights / (density + MIN_DENSITY * density.max()))[self.order]
        pieces, rest = np.zeros((self.count, vector.size), vector.dtype), vector[self.order]
        for niche, (first, end) in enumerate(zip(self.firsts, self.ends, strict=True)):
            across = slopes[first:end]
            beyond = rest[first:end] * ((np.cumsum(across) - across / 2) / across.sum())
            pieces[niche, self.order[:end]] = rest[:end]
            pieces[niche, self.order[first:end]] -= beyond
            rest[:first], rest[first:end] = 0, beyond
        pieces[self.firsts.size % self.count, self.order] += rest
        return pieces[self.shares(vector) > MIN_SHARE]
