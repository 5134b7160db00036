"""Simplex methods, which move n + 1 points and need no gradient."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.local.loop import Local, LocalState
from qground.optimize.objective import Objective, mirrored

MOVES = 20  # in one iteration, which spreads the cost of the stopping rule and of calling SciPy
FIRST_SIZE = 0.1  # of the scale; a larger simplex travels faster, but may leave the well of the start
MIRROR_MARGIN = 0.05  # of the unit; a wider margin is smoother, but distorts more of f
AGE_LINEAR, AGE_QUADRATIC = 1.65, 0.05  # Spendley's fit in n to the age at which the simplex only circles


@dataclass
class Simplex:
    vertices: Array  # (vertex, variable), in the coordinates of MirroredObjective
    values: Array
    ages: Array  # in moves


class MirroredObjective:
    """f extended to all of space, by a mirror just outside each bound and a smooth change of variable.

    A minimum on a bound becomes an ordinary one. Clipping the vertices instead would flatten the simplex.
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
    """A simplex can also converge by going flat, so it is restarted until two runs end at the same point."""

    points_compared = 2

    @abstractmethod
    def move(self, simplex: Simplex) -> None:
        """Make MOVES moves."""

    @cached_property
    def unbounded(self) -> MirroredObjective:
        return MirroredObjective(self.objective, MIRROR_MARGIN * self.unit)

    def advance(self, state: LocalState) -> tuple[Array, float] | None:
        simplex = state.memory = state.memory or self._regular(state.points[-1])
        self.move(simplex)
        points, best = self.unbounded.points(simplex.vertices), simplex.values.argmin()
        if not self.have_converged(points, simplex.values):
            return None
        state.memory = None
        return points[best], simplex.values[best]

    def _regular(self, point: Array) -> Simplex:
        """Vertices at x and at x + h (e_i + q (1, ..., 1)): all edges have the length h sqrt(2)."""
        n = point.size
        corners = np.vstack([np.zeros(n), np.eye(n) + (math.sqrt(n + 1) - 1) / n])
        size = FIRST_SIZE * np.minimum(
            (self.objective.scale(point) / self.unit).max() * self.unit, self.objective.span
        )
        vertices = self.unbounded.vertex(point) + size * corners
        return Simplex(vertices, self.unbounded(vertices), np.zeros(n + 1))


class RegularSimplex(SimplexMethod):
    """The method of Spendley, Hext and Himsworth (1962): reflect the worst vertex, or halve the simplex."""

    def move(self, simplex: Simplex) -> None:
        vertices, values, ages = simplex.vertices, simplex.values, simplex.ages
        n = vertices.shape[1]
        for _ in range(MOVES):
            best, newest = values.argmin(), (ages == 0) & (ages.max() > 0)
            worst = np.where(newest, -np.inf, values).argmax()  # the newest would only flip back
            if ages.max() > AGE_LINEAR * n + AGE_QUADRATIC * n**2 or worst == best:
                others = np.arange(n + 1) != best
                vertices[others] = (vertices[others] + vertices[best]) / 2
                values[others], ages[:] = self.unbounded(vertices[others]), 0
            else:
                vertices[worst] += 2 * (vertices - vertices[worst]).sum(axis=0) / n
                ages += 1
                values[worst], ages[worst] = self.unbounded(vertices[[worst]])[0], 0


class NelderMead(SimplexMethod):
    """Nelder and Mead's method (1965), from SciPy, with its adaptive coefficients above two variables."""

    follows_edges = True

    def move(self, simplex: Simplex) -> None:
        from scipy.optimize import minimize  # slow to import, and most runs do not need it

        known = {
            vertex.tobytes(): value for vertex, value in zip(simplex.vertices, simplex.values, strict=True)
        }

        def value(vertex: Array) -> float:
            key = vertex.tobytes()
            return known[key] if key in known else self.unbounded(vertex[None])[0]

        options = {"initial_simplex": simplex.vertices, "maxiter": MOVES, "xatol": 0, "fatol": 0}
        options["adaptive"] = len(simplex.values) > 3
        with np.errstate(invalid="ignore"):  # SciPy's own stopping rule may subtract inf from inf
            found = minimize(value, simplex.vertices[0], method="Nelder-Mead", options=options)
        simplex.vertices, simplex.values = found.final_simplex
