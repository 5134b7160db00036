"""The observables that every kind of problem has: moments, and the matrices <i|f(x)|j> of operators."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from qground.discretize.adaptive.analysis import AREA, FLAT, analyse
from qground.discretize.adaptive.features import locate, spikes
from qground.discretize.adaptive.partition import GRADING
from qground.discretize.adaptive.scan import CELLS, MAX_BREAKPOINTS, clipped, features_near
from qground.discretize.discrete import Dimension, Record
from qground.discretize.discretization import Discretization
from qground.discretize.elements import SpectralElements, resolution
from qground.discretize.intervals.tape import tape_of
from qground.discretize.lobatto import gauss_panels
from qground.discretize.mesh import Mesh
from qground.discretize.sampling_kernels import position_moments
from qground.optimize.arrays import Array, FunctionOfX
from qground.optimize.errors import InputError

# Not "state": a method may hold another number of states, and xarray's trees share axes by name.
LEVEL, MATRIX = ("level",), ("bra", "ket")

GRADED_DISTANCES = GRADING ** -np.arange(1.0, 20)  # of the domain: panel edges on each side of a feature
FEW_SAMPLES = 100  # every so many samples are enough for an operator's typical size
NARROWEST_PANEL = 1e3  # in resolutions, so that its Gauss points stay distinct
GAUSS_POINTS = 24  # exact for the product of two states with a polynomial of degree 15
MAX_HALVINGS, CONVERGED = 6, 1e-8  # of all panels; the change that may remain, over <|f|>
OUTER_PART, OUTER_SHARE = 0.08, 1e-7  # the part of a box beside an infinite end may hold this much of <|f|>


@dataclass(frozen=True)
class Observable:
    """The physical dimension and the axes of an observable."""

    dimension: Dimension
    axes: tuple[str, ...] = LEVEL


OPERATOR = Observable("none", MATRIX)  # in whatever unit its formula gives
# These names are reserved in every kind of problem. A new kind's own are reserved only in that kind.
BUILT_IN = {
    "mean_position": Observable("length"),
    "width": Observable("length"),
    "nodes": Observable("none"),
    "kinetic_energy": Observable("energy"),
    "potential_energy": Observable("energy"),
    "interaction_energy": Observable("energy"),
    "hartree_energy": Observable("energy"),
    "exchange_energy": Observable("energy"),
    "correlation_energy": Observable("energy"),
    "nuclear_repulsion": Observable("energy"),
    "chemical_potential": Observable("energy"),
    "orbital_energies": Observable("energy", (*LEVEL, "orbital")),
    "forces": Observable("force", (*LEVEL, "nucleus")),
}
AXES = tuple(dict.fromkeys(axis for each in (OPERATOR, *BUILT_IN.values()) for axis in each.axes))


def observable(name: str) -> Observable:
    return BUILT_IN.get(name, OPERATOR)


def moments(mesh: Mesh, vectors: Array) -> dict[str, Record]:
    """<x> and sqrt(<(x - <x>)^2>) of each state."""
    sizes = np.ascontiguousarray(np.abs(vectors) if vectors.dtype.kind == "c" else vectors)
    means, widths = position_moments(sizes, mesh.nodes, _share_at_far_end(mesh), mesh.domain[1])
    return {"mean_position": Record(means, LEVEL, "length"), "width": Record(widths, LEVEL, "length")}


def _share_at_far_end(mesh: Mesh) -> float:
    """A ring's first node is both of its ends. This part of its weight belongs to the last."""
    if not mesh.ring or mesh.x.size < 2:
        return 0.0
    after, before = mesh.x[1] - mesh.x[0], mesh.domain[1] - mesh.x[-1]
    return float(before / (after + before))


def on_nodes(mesh: Mesh, function: FunctionOfX) -> Array:
    """A function's values on the nodes. A ring's first node is both of its ends, and gets their mean."""
    if not (share := _share_at_far_end(mesh)):
        return function(mesh.nodes)
    values = np.array(function(np.append(mesh.x, mesh.domain[1])))
    values[0] += share * (values[-1] - values[0])
    return values[:-1]


def check_operators(grid: Discretization, operators: Mapping[str, FunctionOfX]) -> None:
    """Refuse an undefined operator before the methods run."""
    x = grid.continuum.elements.local_x[:, 1] if grid.adaptive else grid.hamiltonian.mesh.nodes
    for name, operator in operators.items():
        _sample(name, operator, x)


def operator_matrix(
    grid: Discretization, vectors: Array, name: str, operator: FunctionOfX
) -> tuple[Array, bool]:
    """The matrix between these states, and whether it converged.

    A fixed grid uses its own nodes. An adaptive mesh was fitted to V alone, so there the operator gets
    a quadrature of its own.
    """
    if not grid.adaptive:
        values = on_nodes(grid.hamiltonian.mesh, partial(_sample, name, operator))
        return (vectors.conj() * values) @ vectors.T, True
    elements = grid.continuum.elements
    (edges, settled), box, previous = _panel_edges(elements, operator), elements.mesh.domain, None
    for _ in range(MAX_HALVINGS):
        x, weights = gauss_panels(edges, GAUSS_POINTS)
        psi, values = elements.interpolated(vectors, x), weights * _sample(name, operator, x)
        matrix, shares = (psi.conj() * values) @ psi.T, np.abs(psi) ** 2 * np.abs(values)
        size = shares.sum(axis=1).max()
        if previous is not None and np.abs(matrix - previous).max() <= CONVERGED * size:
            near_ends = np.abs(x[:, None] - box) < OUTER_PART * np.ptp(box)
            outer = near_ends[:, np.isinf(grid.equation.domain)].any(axis=1)
            return matrix, settled and bool(shares[:, outer].sum(axis=1).max() <= OUTER_SHARE * size)
        previous, edges = matrix, np.union1d(edges, (edges[1:] + edges[:-1]) / 2)
    return matrix, False


def _panel_edges(elements: SpectralElements, operator: FunctionOfX) -> tuple[Array, bool]:
    """The elements' edges, with more at each feature of the operator; and whether all of those were found."""
    domain = start, stop = elements.mesh.domain
    finest, distances = resolution(start, stop), (stop - start) * GRADED_DISTANCES

    def finite_values(x: Array) -> Array:
        return clipped(operator(x.ravel())).reshape(x.shape)

    x = np.linspace(start + finest, stop - finest, CELLS + 1)
    if tape_of(operator):
        typical = float(np.median(np.abs(finite_values(x[::FEW_SAMPLES]))))
        analysis = analyse(operator, domain, FLAT * typical * (stop - start) ** 2)
        features, settled = (
            analysis.features,
            analysis.unsettled[:, AREA].sum() <= CONVERGED * typical * (stop - start),
        )
    else:
        features, settled = locate(finite_values, spikes(x, finite_values(x)), [], domain), True
        for place in elements.breakpoints if len(elements.breakpoints) <= MAX_BREAKPOINTS else ():
            features += features_near(finite_values, place, features, domain)
    edges = [elements.partition.edges]
    for feature in features:
        # Gauss points must keep clear of a pole, while a step may have another right beside it.
        nearest = max(feature.width / GRADING, NARROWEST_PANEL * finest)
        outside = distances[distances > nearest] if feature.may_be_singular else distances[:0]
        edges.append(feature.place + np.r_[0, -outside, outside])
    distinct = np.unique(np.clip(np.concatenate(edges), start, stop))
    least = NARROWEST_PANEL * (resolution(1, 1) * np.abs(distinct[1:]) if tape_of(operator) else finest)
    return distinct[np.append(np.diff(distinct) > least, True)], bool(settled)


def _sample(name: str, operator: FunctionOfX, x: Array) -> Array:
    values = operator(x)
    if not np.isfinite(values).all():
        place = x[~np.isfinite(values)][0]
        raise InputError(f"[observables] {name}: it is not finite at x = {place:.6g}. Fix the formula there.")
    return values
