"""Sums of Gaussians, with free centres and widths and exact linear coefficients."""

import math
from collections.abc import Callable

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.optimize.arrays import Array
from qground.solvers.compiled import warm_up
from qground.solvers.variational.options import VariationalOptions
from qground.solvers.variational.span import GaussianSpan
from qground.solvers.variational.walls import envelope, hard_walls

NEIGHBOURS = 2  # old terms that move along with the new ones


class Gaussians:
    """psi = f(x) sum_k c_k exp(-((x - x_k) / w_k)^2), where the envelope f fits the walls.

    A point is ((x_k - a) / L, ln(w_k / L)) for each term in turn, on the domain [a, a + L]. On a ring
    each term is summed over its periodic images, with their Bloch phases.
    """

    def __init__(self, functional: DiscreteProblem, options: VariationalOptions, trial: None = None) -> None:
        mesh, form, states = functional.mesh, functional.kernel_form(), options.states or 1
        walls = hard_walls(functional, form, states)
        self.span = GaussianSpan(mesh, form, functional.potential, envelope(mesh, walls), states)
        self.sizes, self.levels, self.vectors = options.sizes, self.span.levels, self.span.vectors
        self.shows_rivals = form.quartic is None
        self.start, self.length = mesh.domain[0], mesh.domain[1] - mesh.domain[0]
        self.spacing = mesh.weights[mesh.free] / self.length
        potential = functional.potential
        order, beside = np.argsort(potential, kind="stable"), np.pad(potential, 1, constant_values=np.inf)
        bottom = (potential < beside[:-2]) & (potential <= beside[2:])
        self.open_nodes = order[~walls[order]]  # both are listed deepest first
        self.wells = order[bottom[order]]
        widest = 1 if mesh.boundary[0] == "periodic" else 10  # either is flat over the domain
        self.low = np.array([0.0, math.log(max(self.spacing.min() / 2, 1e-12))])
        self.high = np.array([1.0, math.log(widest)])

    def prepare(self, announce: Callable[[str], None]) -> None:
        warm_up(lambda: self.levels(self.bounds(self.sizes[0])[1][None]), announce)

    def bounds(self, terms: int) -> tuple[Array, Array]:
        return np.tile(self.low, terms), np.tile(self.high, terms)

    def guesses(self, rng: np.random.Generator, count: int, terms: int, best: Array | None) -> Array:
        """New terms anywhere; or beside old ones; or old ones moved to another well, or mirrored."""
        old = np.empty((0, 2)) if best is None else best.reshape(-1, 2)
        shape = (count, terms - len(old))
        depth = rng.random(shape) ** 3  # any node may be drawn, but those low in V more often
        node = np.where(
            rng.random(shape) < 0.3,
            self.wells[(self.wells.size * np.sqrt(depth)).astype(int)],
            self.open_nodes[(self.open_nodes.size * depth).astype(int)],
        )
        centres = self.span.space.nodes[node]
        log_widths = np.log(self.spacing[node]) * rng.random(shape)
        if len(old):
            old_centres, old_log_widths = old[(len(old) * rng.random(shape) ** 2).astype(int)].transpose(
                2, 0, 1
            )
            beside = old_centres + np.exp(old_log_widths) * rng.standard_normal(shape)
            rescaled = old_log_widths + 0.7 * rng.standard_normal(shape)
            way = rng.choice(4, shape, p=[0.3, 0.35, 0.3, 0.05])
            centres = np.choose(way, [centres, beside, centres, 1 - old_centres])
            log_widths = np.choose(way, [log_widths, rescaled, old_log_widths, old_log_widths])
        new = np.stack([centres, log_widths], axis=-1).clip(self.low, self.high)
        return np.hstack([np.tile(old.ravel(), (count, 1)), new.reshape(count, -1)])

    def varied(self, point: Array, earlier_terms: int) -> Array:
        """The new terms, and the old ones that overlap them most."""
        centres, widths = point[::2], np.exp(point[1::2])
        old, new = np.s_[:earlier_terms, None], np.s_[earlier_terms:]
        squares = widths[old] ** 2 + widths[new] ** 2
        log_overlaps = (
            np.log(2 * widths[old] * widths[new] / squares) / 2 - (centres[old] - centres[new]) ** 2 / squares
        )
        nearest = np.argsort(-log_overlaps.max(axis=1), kind="stable")[:NEIGHBOURS]
        terms = np.concatenate([np.sort(nearest), np.arange(earlier_terms, centres.size)])
        return (2 * terms[:, None] + [0, 1]).ravel()

    def parameters(self, point: Array) -> dict[str, float]:
        named = {}
        for k, (centre, log_width) in enumerate(sorted(point.reshape(-1, 2).tolist()), 1):
            named[f"centre_{k}"] = self.start + self.length * centre
            named[f"log_width_{k}"] = log_width + math.log(self.length)
        return named
