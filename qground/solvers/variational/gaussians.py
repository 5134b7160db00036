"""Sums of Gaussians, psi = f(x) sum_k c_k exp(-((x - x_k) / w_k)^2), where the envelope f fits the walls.

The centres x_k and widths w_k are the parameters, and the c_k solve H c = E S c (Rayleigh-Ritz). On a ring
each term is summed over its periodic images, with their Bloch phases.
"""

import math
from typing import Any

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.discretize.sampling import local_minima
from qground.optimize.arrays import Array
from qground.solvers.solver import MethodSpec
from qground.solvers.variational.ansatz import Ansatz, envelope
from qground.solvers.variational.coarse import coarse_basis
from qground.solvers.variational.condensate import condensate_minimum, thomas_fermi
from qground.solvers.variational.gaussian_kernels import shift_invert
from qground.solvers.variational.space import Space, build_space, empty_cache

MIN_WIDTH, MAX_WIDTH = 1e-12, 10  # of L: a narrower term is lost in rounding of x, and a wider one is flat
NEIGHBOURS = 2  # old terms that move along with the new ones; the others hardly feel them
WELL_SHARE = 0.3  # of random centres; they go to the minima of V, which a random node seldom hits
GUESS_SHARES = (0.3, 0.35, 0.3, 0.05)  # of the four kinds in `guesses`; only a symmetric V rewards the last
LOG_WIDTH_SPREAD = 0.7  # a term beside an old one is about half or twice as wide
MIN_INVERSE = 1e-10  # of the largest 1 / (E - shift); a smaller one is rounding


class Gaussians(Ansatz):
    """A point is ((x_k - a) / L, ln(w_k / L)) for each term in turn, on the domain [a, a + L]."""

    def __init__(self, problem: DiscreteProblem, spec: MethodSpec) -> None:
        super().__init__(problem, spec)
        mesh, potential, quartic = problem.mesh, problem.potential, self.form.quartic
        self.start, self.length = mesh.domain[0], mesh.domain[1] - mesh.domain[0]
        self.nodes, self.spacing = (
            (mesh.nodes - self.start) / self.length,
            mesh.weights[mesh.free] / self.length,
        )
        self.envelope = mesh.vectors(envelope(mesh, self.walls))
        self.space, self.basis = self._space()
        self.cache = empty_cache(self.space, 1)
        self.has_higher_levels = quartic is None
        self.profile = np.empty(0) if quartic is None else thomas_fermi(potential, quartic)
        self.low = np.array([0.0, math.log(max(self.spacing.min() / 2, MIN_WIDTH))])
        self.high = np.array([1.0, 0.0 if mesh.boundary[0] == "periodic" else math.log(MAX_WIDTH)])
        order = np.argsort(potential, kind="stable")
        self.open_nodes, self.wells = order[~self.walls[order]], local_minima(potential)  # both deepest first

    def guesses(self, rng: np.random.Generator, count: int, terms: int, best: Array | None) -> Array:
        """New terms anywhere; or beside old ones; or old ones moved to another well, or mirrored."""
        old = np.empty((0, 2)) if best is None else best.reshape(-1, 2)
        shape = (count, terms - len(old))
        depth = rng.random(shape) ** 3  # any node may be drawn, but those low in V more often
        well = self.wells[(self.wells.size * np.sqrt(depth)).astype(int)]
        anywhere = self.open_nodes[(self.open_nodes.size * depth).astype(int)]
        node = np.where(rng.random(shape) < WELL_SHARE, well, anywhere)
        centres, log_widths = self.nodes[node], np.log(self.spacing[node]) * rng.random(shape)
        if len(old):
            chosen = (len(old) * rng.random(shape) ** 2).astype(int)  # early terms carry more of the state
            old_centres, old_log_widths = old.T[:, chosen]
            beside = old_centres + np.exp(old_log_widths) * rng.standard_normal(shape)
            rescaled = old_log_widths + LOG_WIDTH_SPREAD * rng.standard_normal(shape)
            kind = rng.choice(len(GUESS_SHARES), shape, p=GUESS_SHARES)
            centres = np.choose(kind, [centres, beside, centres, 1 - old_centres])
            log_widths = np.choose(kind, [log_widths, rescaled, old_log_widths, old_log_widths])
        new = np.stack([centres, log_widths], axis=-1).clip(self.low, self.high)
        return np.hstack([np.tile(old.ravel(), (count, 1)), new.reshape(count, -1)])

    def varied(self, point: Array, old_terms: int) -> Array:
        """The new terms, and the old ones that overlap them most."""
        centres, widths = point[::2], np.exp(point[1::2])
        old, new = np.s_[:old_terms, None], np.s_[old_terms:]
        squares, distances = widths[old] ** 2 + widths[new] ** 2, centres[old] - centres[new]
        log_overlaps = np.log(2 * widths[old] * widths[new] / squares) / 2 - distances**2 / squares
        nearest = np.argsort(-log_overlaps.max(axis=1), kind="stable")[:NEIGHBOURS]
        terms = np.concatenate([np.sort(nearest), np.arange(old_terms, centres.size)])
        return (2 * terms[:, None] + [0, 1]).ravel()

    def parameters(self, point: Array) -> dict[str, float]:
        named = {}
        for k, (centre, log_width) in enumerate(sorted(point.reshape(-1, 2).tolist()), 1):
            named[f"centre_{k}"] = self.start + self.length * centre
            named[f"log_width_{k}"] = log_width + math.log(self.length)
        return named

    def levels(self, points: Array) -> Array:
        if self.form.quartic is not None:
            batch = self._resize_cache(points)
            parts = (self._ritz(points[first : first + batch]) for first in range(0, len(points), batch))
            energies = [condensate_minimum(*part, self.form.quartic, self.profile)[0] for part in parts]
            return self.form.offset + np.concatenate(energies)[:, None]
        shifts, _, matrices = self._shift_invert(points)
        inverses = np.linalg.eigvalsh(matrices)[:, ::-1]
        heights = np.divide(1, inverses, out=np.full(inverses.shape, np.inf), where=inverses > 0)
        return self.form.offset + (shifts[:, None] + heights)

    def vectors(self, point: Array) -> Array:
        shifts, heights, states = self._ritz(point[None])
        vectors = states[0, : self.states]
        if self.form.quartic is not None:
            vectors = condensate_minimum(shifts, heights, states, self.form.quartic, self.profile)[1]
        if self.basis is not None:
            vectors = vectors @ self.basis.T
        inside = self.envelope > 0  # rounding must put nothing on a wall
        vectors[:, inside] = np.linalg.qr(vectors[:, inside].T).Q.T
        return vectors

    def _ritz(self, points: Array) -> tuple[Array, Array, Array]:
        """Shifts, linear levels (point, k) above them, and states (point, k, node).

        The points must fit in the cache. A state that is lost in rounding comes out short and very high,
        and so takes no part.
        """
        shifts, factors, matrices = self._shift_invert(points)
        inverses, axes = np.linalg.eigh(matrices)
        empty = inverses[:, -1] <= 0
        inverses[empty], factors[empty], shifts[empty] = 1, np.eye(factors.shape[1]), np.inf
        inverses = np.maximum(inverses[:, ::-1], MIN_INVERSE * inverses[:, -1:])
        coefficients = np.linalg.solve(factors.conj().mT, axes[..., ::-1]) / np.sqrt(inverses)[:, None]
        return shifts, 1 / inverses, coefficients.mT @ self.cache.terms[: len(points)]

    def _shift_invert(self, points: Array) -> tuple[Array, Array, Array]:
        self._resize_cache(points)
        shifts, terms = np.empty(len(points)), points.shape[1] // 2
        factors, matrices = np.zeros((2, len(points), terms, terms), self.space.entries.dtype)
        shift_invert(self.space, self.cache, np.ascontiguousarray(points), shifts, factors, matrices)
        return shifts, factors, matrices

    def _resize_cache(self, points: Array) -> int:
        """Make the cache fit the number of terms in these points, and return how many points it holds."""
        if self.cache.magnitudes.shape[1] != points.shape[1] // 2:
            self.cache = empty_cache(self.space, points.shape[1] // 2)
        return len(self.cache.magnitudes)

    def _space(self) -> tuple[Space, Any]:
        """The kernels' arrays, and the columns of the coarse basis if they are in one."""
        mesh, matrix = self.problem.mesh, self.form.matrix
        factor, diagonal = self.envelope / math.sqrt(self.length), np.abs(matrix.diagonal())
        coarse = None
        if self.form.quartic is None and self.states == 1:  # its panels are sized for a linear ground state
            coarse = coarse_basis(self.nodes, self.spacing, factor, self.problem.potential, matrix, mesh.ring)
        if coarse is None:
            return build_space(mesh, self.nodes, factor, matrix, diagonal), None
        basis = coarse.columns
        projected = (basis.T @ (matrix @ basis)).tocsr()
        return build_space(mesh, coarse.nodes, factor @ basis, projected, diagonal @ basis**2), basis
