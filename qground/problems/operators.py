"""The matrices <i|f(x)|j> of the operators in the input's [observables] table."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from qground.discretize.adaptive.features import locate, spikes
from qground.discretize.adaptive.scan import CELLS, clipped
from qground.discretize.discretization import Discretization
from qground.discretize.elements import SpectralElements, resolution
from qground.discretize.lobatto import gauss_panels
from qground.optimize.arrays import Array, FunctionOfX
from qground.optimize.errors import InputError
from qground.problems.observables import on_nodes

GRADED_DISTANCES = 0.25 ** np.arange(1, 20)  # of the domain: panel edges on each side of a feature
NARROWEST_PANEL = 1e3  # in resolutions, so that its Gauss points stay distinct
GAUSS_POINTS = 24  # exact for the product of two states with a polynomial of degree 15
MAX_HALVINGS, CONVERGED = 6, 1e-8  # of all panels; the change that may remain, over <|f|>
OUTER_PART, OUTER_SHARE = 0.08, 1e-7  # the part of a box beside an infinite end may hold this much of <|f|>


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
    edges, box, previous = _panel_edges(elements, operator), elements.mesh.domain, None
    for _ in range(MAX_HALVINGS):
        x, weights = gauss_panels(edges, GAUSS_POINTS)
        psi, values = elements.interpolated(vectors, x), weights * _sample(name, operator, x)
        matrix, shares = (psi.conj() * values) @ psi.T, np.abs(psi) ** 2 * np.abs(values)
        size = shares.sum(axis=1).max()
        if previous is not None and np.abs(matrix - previous).max() <= CONVERGED * size:
            near_ends = np.abs(x[:, None] - box) < OUTER_PART * np.ptp(box)
            outer = near_ends[:, np.isinf(grid.equation.domain)].any(axis=1)
            return matrix, bool(shares[:, outer].sum(axis=1).max() <= OUTER_SHARE * size)
        previous, edges = matrix, np.union1d(edges, (edges[1:] + edges[:-1]) / 2)
    return matrix, False


def _panel_edges(elements: SpectralElements, operator: FunctionOfX) -> Array:
    """The edges of the elements, and more that close in on each step, kink or pole of the operator."""
    start, stop = elements.mesh.domain
    finest, distances = resolution(start, stop), (stop - start) * GRADED_DISTANCES

    def finite_values(x: Array) -> Array:
        return clipped(operator(x.ravel())).reshape(x.shape)

    x, edges = np.linspace(start + finest, stop - finest, CELLS + 1), [elements.partition.edges]
    for feature in locate(finite_values, spikes(x, finite_values(x)), [], (start, stop)):
        outside = distances[distances > feature.width]
        edges.append(feature.place + np.r_[0, -outside, outside])
    distinct = np.unique(np.clip(np.concatenate(edges), start, stop))
    return distinct[np.append(np.diff(distinct) > NARROWEST_PANEL * finest, True)]


def _sample(name: str, operator: FunctionOfX, x: Array) -> Array:
    values = operator(x)
    if not np.isfinite(values).all():
        place = x[~np.isfinite(values)][0]
        raise InputError(f"[observables] {name}: it is not finite at x = {place:.6g}. Fix the formula there.")
    return values
