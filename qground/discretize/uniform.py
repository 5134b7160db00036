"""Central differences of order 2 to 16 on a uniform grid."""

from functools import cached_property
from math import comb

import numpy as np

from qground.discretize.functional import Mesh
from qground.discretize.hamiltonian import Hamiltonian, inner
from qground.discretize.sampling import is_even, kinetic_at, potential_at
from qground.optimize.arrays import Array, keep_freed_memory
from qground.optimize.errors import InputError
from qground.problems.problem import Problem


def stencil(order: int) -> list[float]:
    """a_1, a_2, ... in -h^2 psi''(x) = sum_d a_d (2 psi(x) - psi(x + d h) - psi(x - d h))."""
    reach = order // 2
    return [
        2 * (-1) ** (d + 1) * comb(2 * reach, reach - d) / (d * d * comb(2 * reach, reach))
        for d in range(1, reach + 1)
    ]


class UniformDifferences(Hamiltonian):
    """<T> = sum_d a_d sum_i c |psi[i + d] - psi[i]|^2 / h, with c taken midway between the two.

    Beyond an end psi is reflected, oddly at a wall and evenly at a Neumann end. This keeps the
    stencil's order in a box. On a ring it is carried round, with the Bloch phase.
    """

    def __init__(self, problem: Problem, points: int, order: int) -> None:
        self.problem, self.points, self.order, self.reach = problem, points, order, order // 2
        if points > 20_000:
            keep_freed_memory()
        start, stop = problem.domain
        self.step = (stop - start) / (points - 1)
        x = np.linspace(start, stop, points)[: points - problem.periodic]
        weights = np.full(x.size, self.step)
        if not problem.periodic:
            weights[[0, -1]] /= 2
        left, right = (end == "dirichlet" for end in problem.boundary)
        free = slice(int(left), x.size - right)
        self.mesh = Mesh(x, weights, free, problem.domain, problem.boundary, problem.bloch_phase)
        self.potential = potential_at(problem, self.mesh.nodes)
        self.softest = float(kinetic_at(problem, x[x.size // 2, None])[0]) / (stop - start) ** 2
        self.links = [self._link(distance, weight) for distance, weight in enumerate(stencil(order), 1)]

    @property
    def description(self) -> str:
        return f"uniform, {self.points:,} points, order {self.order}"

    @cached_property
    def mirrored(self) -> bool:
        problem, nodes = self.problem, self.mesh.nodes[self.ring :]
        return (
            problem.boundary[0] == problem.boundary[1]
            and not problem.bloch_phase
            and is_even(self.potential[self.ring :], nodes)
            and (not callable(problem.kinetic) or is_even(kinetic_at(problem, nodes), nodes))
        )

    def for_problem(self, problem: Problem) -> Hamiltonian:
        return UniformDifferences(problem, self.points, self.order)

    def coarser(self, states: int) -> Hamiltonian | None:
        """A high order brings its levels near the continuum's, and so near this grid's."""
        points = max(2001, 40 * states, self.points // 500)
        if self.points < 8 * points:
            return None
        try:
            return UniformDifferences(self.problem, points, max(self.order, 8))
        except InputError:  # the coarse grid hit a singular point that this one misses
            return None

    def _link(self, distance: int, weight: float) -> Array | float:
        """The strength that joins each padded node to the one `distance` further on."""
        if not callable(self.problem.kinetic):
            return weight * self.problem.kinetic / self.step**2
        cells = self.points - 1
        middle = np.arange(-self.reach, self.mesh.x.size + self.reach - distance) + distance / 2
        middle = middle % cells if self.problem.periodic else cells - np.abs(middle % (2 * cells) - cells)
        return weight * kinetic_at(self.problem, self.mesh.x[0] + self.step * middle) / self.step**2

    def _images(self, index: Array) -> tuple[Array, Array]:
        """psi[index] = factor * psi[source] for any index, however far past the ends."""
        turns, source = np.divmod(index, self.points - 1)
        if self.problem.periodic:
            phase = self.problem.bloch_phase
            return source, np.exp(1j * phase * turns) if phase else np.ones(index.shape)
        left, right = (-1.0 if end == "dirichlet" else 1.0 for end in self.problem.boundary)
        flipped = turns % 2 == 1
        factor = (left * right) ** (turns // 2) * np.where(flipped, right, 1.0)
        return np.where(flipped, self.points - 1 - source, source), factor

    def _neumann_ends(self) -> list[int]:
        return [index for index, end in zip((0, -1), self.problem.boundary, strict=True) if end == "neumann"]

    def _padded(self, vectors: Array) -> Array:
        """sqrt(h) psi on the whole grid, and on `reach` images beyond each end."""
        size, reach = self.mesh.x.size, self.reach
        padded = np.empty((*vectors.shape[:-1], size + 2 * reach), np.result_type(vectors, self.mesh.dtype))
        psi = padded[..., reach:-reach]
        psi[..., 0] = psi[..., -1] = 0
        psi[..., self.mesh.free] = vectors
        psi[..., self._neumann_ends()] *= np.sqrt(2)
        beyond = np.concatenate([np.arange(-reach, 0), np.arange(size, size + reach)])
        source, factor = self._images(beyond)
        padded[..., beyond + reach] = factor * psi[..., source]
        return padded

    def apply_kinetic(self, vectors: Array) -> Array:
        padded, free = self._padded(vectors), self.mesh.free
        first, last = free.start + self.reach, free.stop + self.reach
        for distance, link in enumerate(self.links, 1):
            flux = padded[..., distance:] - padded[..., :-distance]
            flux *= link
            spare = padded[..., first:last] if distance == self.reach else None  # psi is no longer needed
            force = np.subtract(flux[..., first - distance : last - distance], flux[..., first:last], spare)
            if distance == 1:
                image = force
            else:
                image += force
        image[..., self._neumann_ends()] /= np.sqrt(2)
        return image

    def kinetic_form(self, vectors: Array) -> Array:
        padded, total = self._padded(vectors), np.zeros(vectors.shape[:-1])
        for distance, link in enumerate(self.links, 1):
            # The pairs whose midpoints lie in the domain; one that is centred on an end counts half.
            first = self.reach - (0 if self.problem.periodic else distance // 2)
            halved = distance % 2 == 0 and not self.problem.periodic
            pairs = slice(first, first + self.points - 1 + halved)
            rise = padded[..., pairs.start + distance : pairs.stop + distance] - padded[..., pairs]
            if halved:
                rise[..., [0, -1]] *= np.sqrt(0.5)
            total += link * inner(rise, rise) if isinstance(link, float) else inner(rise, link[pairs] * rise)
        return total

    def kinetic_bands(self) -> Array:
        free, reach, size = self.mesh.free, self.reach, self.potential.size
        first, last = free.start + reach, free.stop + reach
        bands: Array = np.empty((min(reach + 1, size), size), self.mesh.dtype)
        pairs, diagonal = [], 0.0
        for distance, link in enumerate(self.links, 1):
            strength = np.broadcast_to(link, self.mesh.x.size + 2 * reach - distance)
            onward, backward = strength[first:last], strength[first - distance : last - distance]
            diagonal += 2 * link if isinstance(link, float) else onward + backward
            if distance < size:
                np.negative(onward, out=bands[distance])
                bands[distance, -distance:] = 0
            pairs.append((onward, backward))
        bands[0] = diagonal
        for distance, (onward, backward) in enumerate(pairs, 1):
            edge = np.arange(min(distance, size))
            self._fold_images(bands, size - 1 - edge, distance, onward)
            self._fold_images(bands, edge, -distance, backward)
        for end in self._neumann_ends():
            distances = np.arange(1, len(bands))
            columns = 0 if end == 0 else size - 1 - distances
            bands[distances, columns] *= np.sqrt(0.5) if end == 0 else np.sqrt(2)
        return bands

    def _fold_images(self, bands: Array, nodes: Array, distance: int, strength: Array) -> None:
        """Add the links from `nodes` that reach past the free nodes, and so land on an image."""
        free = self.mesh.free
        source, factor = self._images(nodes + free.start + distance)
        offset = source - free.start - nodes
        if self.problem.periodic:
            keep, offset = np.full(nodes.size, distance > 0), offset % bands.shape[1]
        else:
            keep = (offset >= 0) & (source < free.stop)
        np.add.at(bands, (offset[keep], nodes[keep]), -(strength[nodes] * factor.conj())[keep])
