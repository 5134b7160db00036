"""The lowest states within the span of given Gaussians."""

import math

import numpy as np

from qground.discretize.discrete import KernelForm
from qground.discretize.mesh import Mesh
from qground.optimize.arrays import Array
from qground.solvers.variational import kernels
from qground.solvers.variational.condensate import condense, thomas_fermi

MOST_SLOTS, SLOT_BYTES = 32, 2e8


class GaussianSpan:
    """Solves H c = E S c for batches of points: (centre, log-width) of each term, in units of the domain."""

    def __init__(self, mesh: Mesh, form: KernelForm, potential: Array, envelope: Array, states: int) -> None:
        self.form, self.states, matrix = form, states, form.matrix
        start, length = mesh.domain[0], mesh.domain[1] - mesh.domain[0]
        reach = math.ceil(kernels.REACH) if mesh.boundary[0] == "periodic" else 0
        turns = np.arange(-reach, reach + 1.0)
        rows, columns = matrix.tocoo().coords
        first, last = np.arange(matrix.shape[0]), np.arange(matrix.shape[0])
        np.minimum.at(first, rows, columns)
        np.maximum.at(last, rows, columns)
        self.space = kernels.Space(
            nodes=(mesh.nodes - start) / length,
            envelope=mesh.vectors(envelope) / math.sqrt(length),
            turns=turns,
            phases=np.exp(1j * mesh.bloch_phase * turns) if mesh.bloch_phase else np.ones(turns.size),
            data=np.ascontiguousarray(matrix.data, mesh.dtype),
            indices=matrix.indices.astype(np.uint32),
            indptr=matrix.indptr.astype(np.uint64),
            diagonal=np.abs(matrix.diagonal()),
            first_linked=np.minimum.accumulate(first[::-1])[::-1].copy(),
            last_linked=np.maximum.accumulate(last),
        )
        self.slots = self._empty_slots(1)
        self.guide = np.empty(0) if form.quartic is None else thomas_fermi(potential, form.quartic)

    def _empty_slots(self, terms: int) -> kernels.Slots:
        nodes, dtype = self.space.nodes.size, self.space.data.dtype
        shape = (int(np.clip(SLOT_BYTES / (2 * dtype.itemsize * terms * nodes), 1, MOST_SLOTS)), terms)
        return kernels.Slots(
            shapes=np.full((*shape, 2), np.nan),
            windows=np.zeros((*shape, 4), np.int64),
            terms=np.zeros((*shape, nodes), dtype),
            images=np.zeros((*shape, nodes), dtype),
            noise=np.zeros(shape),
            overlap=np.zeros((*shape, terms), dtype),
            energy=np.zeros((*shape, terms), dtype),
        )

    def _slots_for(self, points: Array) -> int:
        """Make the slots fit these points, and say how many there are."""
        if self.slots.noise.shape[1] != points.shape[1] // 2:
            self.slots = self._empty_slots(points.shape[1] // 2)
        return len(self.slots.noise)

    def _pencils(self, points: Array) -> tuple[Array, Array, Array]:
        self._slots_for(points)
        count, terms = len(points), points.shape[1] // 2
        shifts, (factors, pencils) = (
            np.empty(count),
            np.zeros((2, count, terms, terms), self.space.data.dtype),
        )
        kernels.inverted_pencils(
            self.space, self.slots, np.ascontiguousarray(points), shifts, factors, pencils
        )
        return shifts, factors, pencils

    def levels(self, points: Array) -> Array:
        """The energies (point, level), rising, with inf for each state that the terms fail to span."""
        if self.form.quartic is not None:
            rows = self._slots_for(points)
            parts = [points[first : first + rows] for first in range(0, len(points), rows)]
            energies = [condense(*self._ritz(part), self.form.quartic, self.guide)[0] for part in parts]
            return self.form.offset + np.concatenate(energies)[:, None]
        shifts, _, pencils = self._pencils(points)
        inverses = np.linalg.eigvalsh(pencils)[:, ::-1]
        heights = np.divide(1, inverses, out=np.full(inverses.shape, np.inf), where=inverses > 0)
        return self.form.offset + (shifts[:, None] + heights)

    def vectors(self, point: Array) -> Array:
        """The lowest states (state, node), orthonormal."""
        shifts, heights, states = self._ritz(point[None])
        if self.form.quartic is None:
            vectors = states[0, : self.states]
        else:
            vectors = condense(shifts, heights, states, self.form.quartic, self.guide)[1]
        inside = self.space.envelope > 0  # rounding must put nothing on a wall
        vectors[:, inside] = np.linalg.qr(vectors[:, inside].T).Q.T
        return vectors

    def _ritz(self, points: Array) -> tuple[Array, Array, Array]:
        """The linear part: shifts, levels (point, k) above them, and states (point, k, node). One slot each.

        A state that is lost in rounding comes out short and very high, and so takes no part.
        """
        shifts, factors, pencils = self._pencils(points)
        inverses, mixes = np.linalg.eigh(pencils)
        empty = inverses[:, -1] <= 0
        inverses[empty], factors[empty], shifts[empty] = 1, np.eye(factors.shape[1]), np.inf
        inverses = np.maximum(inverses[:, ::-1], 1e-10 * inverses[:, -1:])
        coefficients = np.linalg.solve(factors.conj().mT, mixes[..., ::-1]) / np.sqrt(inverses)[:, None]
        return shifts, 1 / inverses, coefficients.mT @ self.slots.terms[: len(points)]
