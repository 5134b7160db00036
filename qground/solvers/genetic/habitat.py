"""Where individuals live and are judged: the functional, its boundaries and the budget."""

from functools import cached_property

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.solvers.genetic.state import Group


def normalised(vectors: Array) -> Array:
    """Unit vectors. Tails too faint to square are dropped, because subnormal numbers are slow."""
    vectors = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    vectors[np.abs(vectors) < 1e-140] = 0
    return vectors


def without(vectors: Array, lower: Array) -> Array:
    """The part of each vector that is orthogonal to the orthonormal rows of `lower`."""
    for _ in range(2 if len(lower) else 0):  # the second pass removes the rounding of the first
        vectors = vectors - (vectors @ lower.conj().T) @ lower
    return vectors


class Habitat:
    """The functional as both presets see it."""

    def __init__(self, functional: DiscreteProblem, counter: EvaluationCounter) -> None:
        self.functional, self.counter, self.mesh = functional, counter, functional.mesh
        self.x = self.mesh.nodes
        self.start, self.stop = self.mesh.domain
        self.length = self.stop - self.start
        self.ring = self.mesh.boundary[0] == "periodic"

    @cached_property
    def envelope(self) -> Array:
        """The vector of (x - a)(b - x), which makes any function fit between two walls.

        An end that is no wall gives L in place of its factor. A Bloch ring adds its twist of phase.
        """
        left, right = (end == "dirichlet" for end in self.mesh.boundary)
        values = np.where(left, self.x - self.start, self.length)
        values = values * np.where(right, self.stop - self.x, self.length)
        if self.mesh.bloch_phase:
            phase = np.angle(np.exp(1j * self.mesh.bloch_phase))
            values = values * np.exp(1j * phase * (self.x - self.start) / self.length)
        return self.mesh.vectors(values)

    def distance(self, places: Array) -> Array:
        """x - p for each place p, as (place, node); on a ring, the shorter way round."""
        distance = self.x - places[:, None]
        return distance - self.length * np.round(distance / self.length) if self.ring else distance

    def judge(self, vectors: Array, lower: Group) -> Group:
        """Make individuals of vectors, orthogonal to the `lower` states, at one evaluation each."""
        affordable = int(min(len(vectors), self.counter.remaining))
        self.counter.require(max(affordable, min(len(vectors), 1)))
        units = normalised(without(vectors[:affordable], lower.vectors))
        energies = self.functional.energies(units)
        if len(lower) or not affordable:
            self.counter.record(affordable)
        else:
            self.counter.record(affordable, energies.min(), units[energies.argmin()])
        self.counter.require(len(vectors) - affordable)
        return Group(units, energies)
