"""Methods that move n + 1 points, and need no gradient."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.local.loop import Local, Trail
from qground.optimize.objective import Objective, mirrored

MOVES = 20  # of the simplex, in one iteration


@dataclass
class Simplex:
    vertices: Array  # (vertex, variable), unfolded
    values: Array
    ages: Array  # in moves


class Folded:
    """f on all of space: mirrored just outside each bound, and bent there to meet the mirror smoothly.

    A minimum on a bound becomes an ordinary one, where a simplex that was clipped would collapse.
    Within the margin m of a bound, the distance from it is u^2 / 4m, with u the distance from the mirror.
    """

    def __init__(self, objective: Objective, margin: Array) -> None:
        self.objective, self.margin = objective, margin
        self.low, self.high = objective.low - margin, objective.high + margin

    def __call__(self, vertices: Array) -> Array:
        return self.objective(self.points(vertices))

    def points(self, vertices: Array) -> Array:
        vertices, m = mirrored(vertices, self.low, self.high), self.margin
        above, below = np.minimum(vertices - self.low, 2 * m), np.minimum(self.high - vertices, 2 * m)
        return self.objective.clip(vertices + ((2 * m - above) ** 2 - (2 * m - below) ** 2) / (4 * m))

    def vertex(self, point: Array) -> Array:
        m = self.margin
        above, below = np.minimum(point - self.objective.low, m), np.minimum(self.objective.high - point, m)
        return point - (np.sqrt(m) - np.sqrt(above)) ** 2 + (np.sqrt(m) - np.sqrt(below)) ** 2


class SimplexMethod(Local):
    """A simplex that has settled may only have gone flat, so a new one has to settle in the same place."""

    patience = 2

    @abstractmethod
    def move(self, simplex: Simplex) -> None:
        """Make MOVES moves."""

    @cached_property
    def folded(self) -> Folded:
        return Folded(self.objective, 0.05 * self.unit)

    def advance(self, trail: Trail) -> tuple[Array, float] | None:
        simplex = trail.memory = trail.memory or self._regular(trail.points[-1])
        self.move(simplex)
        points, best = self.folded.points(simplex.vertices), simplex.values.argmin()
        if not self.settled(points, simplex.values):
            return None
        trail.memory = None
        return points[best], simplex.values[best]

    def _regular(self, point: Array) -> Simplex:
        """Vertices at x and at x + h (e_i + q (1, ..., 1)): all edges have the length h sqrt(2)."""
        n = point.size
        corners = np.vstack([np.zeros(n), np.eye(n) + (math.sqrt(n + 1) - 1) / n])
        size = 0.1 * np.minimum(
            (self.objective.scale(point) / self.unit).max() * self.unit, self.objective.span
        )
        vertices = self.folded.vertex(point) + size * corners
        return Simplex(vertices, self.folded(vertices), np.zeros(n + 1))


class RegularSimplex(SimplexMethod):
    """Spendley, Hext and Himsworth's: it keeps its shape, and only ever shrinks."""

    def move(self, simplex: Simplex) -> None:
        vertices, values, ages = simplex.vertices, simplex.values, simplex.ages
        n = vertices.shape[1]
        for _ in range(MOVES):
            best, newest = values.argmin(), (ages == 0) & (ages.max() > 0)
            worst = np.where(newest, -np.inf, values).argmax()  # the newest would only flip back
            if ages.max() > 1.65 * n + 0.05 * n**2 or worst == best:
                others = np.arange(n + 1) != best
                vertices[others] = (vertices[others] + vertices[best]) / 2
                values[others], ages[:] = self.folded(vertices[others]), 0
            else:
                vertices[worst] += 2 * (vertices - vertices[worst]).sum(axis=0) / n
                ages += 1
                values[worst], ages[worst] = self.folded(vertices[[worst]])[0], 0


class NelderMead(SimplexMethod):
    """SciPy's, which also stretches and flattens the simplex, with coefficients adapted to n above 2."""

    follows_edges = True

    def move(self, simplex: Simplex) -> None:
        known = {
            vertex.tobytes(): value for vertex, value in zip(simplex.vertices, simplex.values, strict=True)
        }

        def value(vertex: Array) -> float:
            return known[vertex.tobytes()] if vertex.tobytes() in known else self.folded(vertex[None])[0]

        options = {"initial_simplex": simplex.vertices, "maxiter": MOVES, "xatol": 0, "fatol": 0}
        options["adaptive"] = len(simplex.values) > 3
        with np.errstate(invalid="ignore"):  # SciPy's own stopping rule takes inf from inf
            found = resolve_name("scipy.optimize:minimize")(
                value, simplex.vertices[0], method="Nelder-Mead", options=options
            )
        simplex.vertices, simplex.values = found.final_simplex
