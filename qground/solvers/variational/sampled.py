"""Families in which the parameters give the whole trial state, with nothing left to solve for."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.optimize.arrays import Array
from qground.solvers.variational.walls import hard_walls

BATCH_NUMBERS = 2**18  # samples held at once


class Sampled(ABC):
    """A point holds one set of parameters for each state. The states are the Ritz vectors of their span."""

    shows_rivals = False

    def __init__(self, functional: DiscreteProblem, states: int) -> None:
        self.functional, self.states = functional, states
        form = functional.kernel_form()
        self.linear, self.walls = form.quartic is None, hard_walls(functional, form, states)

    @abstractmethod
    def sample(self, sets: Array) -> Array:
        """A vector, not normalised, for each row of parameters."""

    @abstractmethod
    def names(self, count: int) -> list[str]:
        """The names in a set of `count` parameters."""

    def prepare(self, announce: Callable[[str], None]) -> None:  # noqa: B027
        """Nothing is compiled."""

    def varied(self, point: Array, earlier_terms: int) -> Array:
        return np.arange(point.size)

    def spans(self, points: Array) -> tuple[Array, Array]:
        """Orthonormal vectors (point, state, node), and which points give finite ones."""
        with np.errstate(all="ignore"):
            vectors = self.sample(points.reshape(len(points) * self.states, -1))
            vectors[:, self.walls] = 0
            vectors /= np.abs(vectors).max(axis=1, keepdims=True)  # so that squares stay in range
        vectors = vectors.reshape(len(points), self.states, -1)
        valid = np.asarray(np.isfinite(vectors).all(axis=(1, 2)))
        vectors[~valid] = ~self.walls
        if self.states == 1:
            return vectors / np.linalg.norm(vectors, axis=2, keepdims=True), valid
        vectors[..., ~self.walls] = np.linalg.qr(vectors[..., ~self.walls].mT).Q.mT
        return vectors, valid

    def _ritz_vectors(self, spans: Array) -> Array:
        if self.states == 1:
            return spans
        return np.linalg.eigh(spans.conj() @ self.functional.apply(spans).mT).eigenvectors.mT @ spans

    def levels(self, points: Array) -> Array:
        levels, rows = [], max(1, BATCH_NUMBERS // (self.states * self.walls.size))
        for first in range(0, len(points), rows):
            spans, valid = self.spans(points[first : first + rows])
            levels.append(
                np.where(valid[:, None], self.functional.energies(self._ritz_vectors(spans)), np.inf)
            )
        return np.concatenate(levels)

    def vectors(self, point: Array) -> Array:
        return self._ritz_vectors(self.spans(point[None])[0])[0]

    def parameters(self, point: Array) -> dict[str, float]:
        names = self.names(point.size // self.states)
        if self.states > 1:
            names = [f"{name}[{state}]" for state in range(self.states) for name in names]
        return dict(zip(names, point.tolist(), strict=True))
