"""Sums of smooth basis functions, whose coefficients are the parameters."""

import numpy as np

from qground.discretize.bases import hermite_functions, sine_basis
from qground.discretize.discrete import DiscreteProblem
from qground.discretize.equation import Equation
from qground.discretize.mesh import Mesh
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.solvers.variational.options import VariationalOptions
from qground.solvers.variational.sampled import Sampled
from qground.solvers.variational.walls import envelope


def smooth_functions(mesh: Mesh, count: int) -> Array:
    """The lowest states (function, node) of a free particle between the mesh's ends.

    Nodes that stop short of both walls stand for the whole line, and get oscillator functions
    instead. Their length follows from the variance of the N zeros of H_N, which is (N - 1) / 2.
    """
    x = mesh.nodes
    if mesh.boundary == ("dirichlet", "dirichlet") and x.size == mesh.x.size > 1:
        return hermite_functions(count, (x - x.mean()) / x.std() * np.sqrt((x.size - 1) / 2))
    free_particle = Equation(np.zeros_like, mesh.domain, boundary=mesh.boundary, bloch_phase=mesh.bloch_phase)
    return sine_basis(free_particle, count).evaluate(x)[0]


class Basis(Sampled):
    """psi = sum_k c_k phi_k with each c_k in [-1, 1], or both of its parts if psi is complex."""

    def __init__(self, functional: DiscreteProblem, options: VariationalOptions, trial: None = None) -> None:
        super().__init__(functional, options.states or 1)
        mesh, inside = functional.mesh, ~self.walls
        room = int(inside.sum())
        if (options.terms or 0) > room:
            raise InputError(
                f"terms = {options.terms}: the grid holds only {room}. Lower it, or refine the grid."
            )
        self.sizes = sorted({min(size, room) for size in options.sizes})
        functions = mesh.vectors(smooth_functions(mesh, self.sizes[-1]))[:, inside]
        if self.walls.any():
            functions *= envelope(mesh, self.walls)[inside] / envelope(mesh, np.zeros_like(inside))[inside]
        orthonormal, triangle = np.linalg.qr(functions.T)
        self.parts = 2 if mesh.bloch_phase else 1
        self.functions: Array = np.zeros((self.sizes[-1], inside.size), mesh.dtype)
        self.functions[:, inside] = orthonormal.T * np.where(triangle.diagonal().real < 0, -1, 1)[:, None]
        self.matrix = self.functions.conj() @ functional.apply(self.functions).T if self.linear else None

    def levels(self, points: Array) -> Array:
        """A linear problem needs only H between the basis functions, however many nodes there are."""
        if self.matrix is None:
            return super().levels(points)
        sets = self._coefficients(points).reshape(len(points), self.states, -1)
        spans = np.linalg.qr(sets.mT).Q
        return np.linalg.eigvalsh(spans.conj().mT @ self.matrix[: sets.shape[2], : sets.shape[2]] @ spans)

    def bounds(self, terms: int) -> tuple[Array, Array]:
        ones = np.ones(self.states * terms * self.parts)
        return -ones, ones

    def guesses(self, rng: np.random.Generator, count: int, terms: int, best: Array | None) -> Array:
        size = terms * self.parts
        points = rng.uniform(-1, 1, (count, self.states, size))
        if best is None:
            points /= 1 + np.arange(size)  # a low state is smooth
        else:
            kept = best.reshape(self.states, -1)
            points *= np.logspace(-6, -1, count)[:, None, None]
            points[..., : kept.shape[1]] = kept
        return points.reshape(count, -1)

    def sample(self, sets: Array) -> Array:
        return self._coefficients(sets) @ self.functions[: sets.shape[1] // self.parts]

    def _coefficients(self, parameters: Array) -> Array:
        return np.ascontiguousarray(parameters).view(self.functions.dtype)

    def names(self, count: int) -> list[str]:
        suffixes = ["_real", "_imag"] if self.parts == 2 else [""]
        return [f"c_{k + 1}{suffix}" for k in range(count // self.parts) for suffix in suffixes]
