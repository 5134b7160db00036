"""Spectral elements: psi is a polynomial on each element, known at its Gauss-Lobatto nodes."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from qground.discretize.discrete import EPSILON
from qground.discretize.equation import Equation, Interval
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.lobatto import change_of_order, gauss_panels, lobatto
from qground.discretize.mesh import Mesh
from qground.discretize.sampling import WALL, is_even, kinetic_at, potential_at, raw_potential
from qground.optimize.arrays import Array

CROWDED = 16  # breakpoints in one element, from which V is averaged instead of sampled
# Gauss points between two breakpoints; fewer are enough once an element has MANY_PANELS.
PANEL_POINTS, FEW_PANEL_POINTS, MANY_PANELS = 8, 4, 200
THIN = 1e-3  # of an element: the most by which a sample moves off its edge, or that a pole's sliver takes
THINNEST = 1e-30  # of an element: the sliver at x = 0, where floats set no limit
MAX_POLE_POWER = 0.99  # keeps the integral of distance^-power finite
# Towards a pole: geometric panels on the nearest quarter, equal ones on the rest, and Gauss points on each.
GEOMETRIC_PANELS, OUTER_PANELS, POLE_POINTS = 100, np.linspace(0.3, 1, 8), 10


def resolution(start: float, stop: float) -> float:
    """The least distance that floats can resolve throughout this domain, with a small margin."""
    return 4 * EPSILON * max(abs(start), abs(stop))


@dataclass(frozen=True, eq=False)
class Partition:
    """The edges of the elements, and those among them at which V is infinite."""

    edges: Array
    poles: tuple[float, ...] = ()  # V is integrable there
    walls: tuple[float, ...] = ()  # V is not, and holds psi at zero

    @property
    def singularities(self) -> tuple[float, ...]:
        return self.poles + self.walls

    @property
    def domain(self) -> Interval:
        return float(self.edges[0]), float(self.edges[-1])


class SpectralElements(Hamiltonian):
    """<H> = sum over elements and their nodes of w (c |psi'|^2 + V |psi|^2).

    At an edge each element takes its own one-sided value of V and of c, so steps cost no accuracy.
    Arrays named `local_*` have the axes (element, node); an inner edge appears in them twice.
    """

    def __init__(self, equation: Equation, partition: Partition, order: int) -> None:
        self.equation, self.partition, self.order, self.rule = equation, partition, order, lobatto(order)
        edges, domain = partition.edges, partition.domain
        self.half_widths = (edges[1:] - edges[:-1])[:, None] / 2
        self.local_x = edges[:-1, None] + self.half_widths * (self.rule.nodes + 1)
        self.local_x[:, -1] = edges[1:]
        self.local_weights = self.half_widths * self.rule.weights
        inside = self.local_x.copy()
        nudge = np.minimum(resolution(*domain), THIN * self.half_widths[:, 0])
        inside[:, 0] += nudge
        inside[:, -1] -= nudge
        left, right = (end == "dirichlet" for end in equation.boundary)
        if left:  # psi is zero there, and V may be anything
            inside[0, 0] = inside[0, 1]
        if right:
            inside[-1, -1] = inside[-1, -2]
        self.local_kinetic = kinetic_at(equation, inside)
        self.local_potential = self._sample_potential(inside)
        self._stiffness = self.local_kinetic * self.rule.weights / self.half_widths

        self._index = order * np.arange(edges.size - 1)[:, None] + np.arange(order + 1)
        x = np.append(self.local_x[:, :-1], [] if equation.periodic else domain[1])
        weights = self._assemble(self.local_weights)
        free = slice(int(left), x.size - right)
        self.mesh = Mesh(x, weights, free, domain, equation.boundary, equation.bloch_phase)
        self._per_root_weight = weights[free] ** -0.5
        self.potential = (self._assemble(self.local_weights * self.local_potential) / weights)[free]
        typical = np.median(self.local_kinetic) if callable(equation.kinetic) else equation.kinetic
        self.box_energy = float(typical) / (domain[1] - domain[0]) ** 2

    @property
    def description(self) -> str:
        return f"adaptive, {len(self.local_x):,} elements of order {self.order}, {self.mesh.x.size:,} points"

    @cached_property
    def symmetric(self) -> bool:
        edges, x = self.partition.edges, self.local_x.ravel()
        return (
            self.equation.boundary[0] == self.equation.boundary[1]
            and not self.equation.bloch_phase
            and np.abs(edges + edges[::-1] - (edges[0] + edges[-1])).max() <= resolution(edges[0], edges[-1])
            and is_even(self.local_potential.ravel(), x)
            and (not callable(self.equation.kinetic) or is_even(self.local_kinetic.ravel(), x))
        )

    @cached_property
    def breakpoints(self) -> Array:
        return np.sort(self.equation.breakpoints)

    def for_equation(self, equation: Equation) -> Hamiltonian:
        return SpectralElements(
            replace(self.equation, potential=equation.potential), self.partition, self.order
        )

    def to_order(self, order: int) -> Array:
        """The matrix that takes an element's values to the nodes of another order."""
        return change_of_order(self.order, order)

    def _sample_potential(self, inside: Array) -> Array:
        values = potential_at(self.equation, inside).copy()
        edges, breakpoints = self.partition.edges, self.breakpoints
        if breakpoints.size >= CROWDED:
            cuts = np.searchsorted(breakpoints, edges)
            for element in np.flatnonzero(np.diff(cuts) >= CROWDED).tolist():
                inner = breakpoints[cuts[element] : cuts[element + 1]]
                panels = np.r_[edges[element], inner, edges[element + 1]]
                points = FEW_PANEL_POINTS if panels.size > MANY_PANELS else PANEL_POINTS
                values[element] = self._averaged(element, *gauss_panels(panels, points))
        for element, side in self.touching(self.partition.poles):
            values[element] = self._averaged_to_pole(element, side)
        for element, side in self.touching(self.partition.walls):
            values[element, side] = WALL
        return values

    def touching(self, places: tuple[float, ...]) -> list[tuple[int, int]]:
        """(element, side) for each element that ends at one of the places."""
        return [
            (int(element), side)
            for place in places
            for side in (0, -1)
            for element in np.flatnonzero(self.local_x[:, side] == place)
        ]

    def _averaged(self, element: int, x: Array, weights: Array) -> Array:
        """The mean of V, weighted with each node's Lagrange polynomial, by the quadrature (x, weights)."""
        places = (x - self.local_x[element, 0]) / self.half_widths[element] - 1
        moments = self.rule.interpolation(places) @ (weights * potential_at(self.equation, x))
        return moments / self.local_weights[element]

    def _averaged_to_pole(self, element: int, side: int) -> Array:
        """`_averaged`, on panels that shrink towards a pole. In the last sliver V = A / distance^power + B.

        The sliver's width depends on the order, so that its error shows in the change between two orders.
        """
        pole, width = self.local_x[element, side], 2 * self.half_widths[element, 0]
        sliver = min(max(THINNEST * width, np.spacing(abs(pole)) * 2.0**self.order), THIN * width)
        sliver, inward = 2.0 ** np.floor(np.log2(sliver)), 1 if side == 0 else -1  # pole + sliver is exact
        first, second, third = raw_potential(self.equation, pole + inward * sliver * np.array([1, 2, 4]))
        growing = (first - second) * (second - third) > 0 and np.isfinite(first)
        power = min(np.log2((first - second) / (second - third)), MAX_POLE_POWER) if growing else 0.0
        ratio = power / -np.expm1(-power * np.log(2)) if power else 1 / np.log(2)
        slope = (first - second) * ratio if growing else 0.0  # -distance dV/distance, at the sliver

        panels = np.r_[np.geomspace(sliver, width / 4, GEOMETRIC_PANELS), OUTER_PANELS * width]
        distances, weights = gauss_panels(panels, POLE_POINTS)
        x = pole + inward * distances
        rounded = (np.abs(x - pole) / distances) ** power  # the power law undoes the rounding of x
        values = self._averaged(element, x, weights * rounded)
        values[side] += sliver * (first + slope / (1 - power)) / self.local_weights[element, side]
        return values

    def _assemble(self, local: Array, phase: complex = 1.0) -> Array:
        """Sum over elements at each node. On a ring the last node is the first, times `phase`."""
        total = np.zeros((*local.shape[:-2], self._index[-1, -1] + 1), local.dtype)
        total[..., :-1] = local[..., :-1].reshape(*local.shape[:-2], -1)
        total[..., self.order :: self.order] += local[..., -1]
        if not self.equation.periodic:
            return total
        total[..., 0] += total[..., -1] * phase
        return total[..., :-1]

    @cached_property
    def _bloch_factor(self) -> complex:
        return np.exp(1j * self.equation.bloch_phase) if self.equation.bloch_phase else 1.0

    def local_wavefunctions(self, vectors: Array) -> Array:
        """psi as (..., element, node)."""
        psi = np.zeros(
            (*vectors.shape[:-1], self._index[-1, -1] + 1), np.result_type(vectors, self._bloch_factor)
        )
        psi[..., self.mesh.free] = vectors * self._per_root_weight
        if self.equation.periodic:
            psi[..., -1] = self._bloch_factor * psi[..., 0]
        return psi.take(self._index, axis=-1)

    def slopes(self, local_psi: Array) -> Array:
        """d psi / d xi on each element's [-1, 1]. Taking a constant off first keeps the digits."""
        return (local_psi - local_psi[..., :1]) @ self.rule.derivative

    def wall_forces(self, vectors: Array) -> Array:
        """c |psi'|^2 of each state at the left and at the right end."""
        ends = [0, -1]
        slopes = self.slopes(self.local_wavefunctions(vectors))[:, ends, ends] / self.half_widths[ends, 0]
        return self.local_kinetic[ends, ends] * np.abs(slopes) ** 2

    def local_energies(self, local_psi: Array, levels: Array) -> Array:
        """Each element's share of <psi|H - E|psi>, for each state."""
        excess = self.local_weights * (self.local_potential - levels[:, None, None])
        kinetic = self._stiffness * np.abs(self.slopes(local_psi)) ** 2
        return (kinetic + excess * np.abs(local_psi) ** 2).sum(axis=-1)

    def node_rounding(self, vectors: Array) -> Array:
        """How far each level may move because nodes and steps sit at rounded places."""
        density = np.abs(self.local_wavefunctions(vectors)) ** 2
        slack = EPSILON * np.abs(self.local_x) / 4
        slack[:, -1] = np.minimum(resolution(*self.mesh.domain), THIN * self.half_widths[:, 0])
        for element, _ in self.touching(self.partition.singularities):
            slack[max(element - 1, 0), -1] = slack[element] = 0
        density, rises = density.reshape(len(vectors), -1), np.abs(np.diff(self.local_potential.ravel()))
        return np.minimum(density[:, 1:], density[:, :-1]) @ (rises * slack.ravel()[:-1])

    def apply_kinetic(self, vectors: Array) -> Array:
        fluxes = self._stiffness * self.slopes(self.local_wavefunctions(vectors))
        forces = self._assemble(fluxes @ self.rule.derivative.T, 1 / self._bloch_factor)
        return forces[..., self.mesh.free] * self._per_root_weight

    def kinetic_form(self, vectors: Array) -> Array:
        squares = np.abs(self.slopes(self.local_wavefunctions(vectors))) ** 2
        return squares.reshape(*vectors.shape[:-1], -1) @ self._stiffness.ravel()

    def kinetic_bands(self) -> Array:
        order, free, size = self.order, self.mesh.free, self.potential.size
        local = (self._stiffness @ _band_products(order)).reshape(-1, order + 1, order + 1).swapaxes(0, 1)
        bands: Array = self._assemble(local)[:, free].astype(self.mesh.dtype)
        beyond = (
            self._per_root_weight[:order] / self._bloch_factor if self.equation.periodic else np.zeros(order)
        )
        partners = np.concatenate([self._per_root_weight, beyond])
        bands *= self._per_root_weight * partners[np.arange(order + 1)[:, None] + np.arange(size)]
        return bands

    def interpolated(self, vectors: Array, x: Array) -> Array:
        """Each state's psi at any places in the domain."""
        edges = self.partition.edges
        element = np.searchsorted(edges[1:-1], x)
        lagrange = self.rule.interpolation(
            np.clip((x - edges[element]) / self.half_widths[element, 0] - 1, -1, 1)
        )
        return np.array(
            [np.einsum("xn,nx->x", psi[element], lagrange) for psi in self.local_wavefunctions(vectors)]
        )

    def resampled(self, other: "SpectralElements", vectors: Array) -> Array:
        """Another element mesh's states, as vectors on this one."""
        if other.partition is not self.partition:
            return self.mesh.vectors(other.interpolated(vectors, self.mesh.nodes))
        local = other.local_wavefunctions(vectors) @ other.to_order(self.order)
        psi = np.concatenate([local[..., :-1].reshape(len(vectors), -1), local[:, -1, -1:]], axis=1)
        return self.mesh.vectors(psi[:, self.mesh.free])


@cache
def _band_products(order: int) -> Array:
    """l'_j(q) l'_(j+d)(q) at [q, (d, j)]: with w c at the nodes q, these sum to an element's bands."""
    slopes = lobatto(order).derivative.T
    products = np.zeros((order + 1, order + 1, order + 1))
    for distance in range(order + 1):
        products[:, distance, : order + 1 - distance] = (
            slopes[:, : order + 1 - distance] * slopes[:, distance:]
        )
    return products.reshape(order + 1, -1)
