"""Matrices of the user's operators. The mesh was fitted to V, so an operator gets a quadrature of its own."""

import numpy as np

from qground.discretize.adaptive.features import locate, spikes
from qground.discretize.adaptive.survey import CELLS, bounded
from qground.discretize.elements import SpectralElements, resolution
from qground.discretize.lobatto import gauss_panels
from qground.optimize.arrays import Array, FunctionOfX
from qground.solvers.observables import sample_operator


def operator_matrix(
    elements: SpectralElements, vectors: Array, name: str, operator: FunctionOfX, domain: tuple[float, float]
) -> tuple[Array, bool]:
    """<i|operator|j>, and whether it converged, both in the panels and towards infinite ends."""
    start, stop = elements.mesh.domain
    finest = resolution(start, stop)

    def probe(x: Array) -> Array:
        return bounded(operator(x.ravel())).reshape(x.shape)

    x = np.linspace(start + finest, stop - finest, CELLS + 1)
    features = locate(probe, spikes(x, probe(x)), [], (start, stop))
    distances = (stop - start) * 0.25 ** np.arange(1, 20)
    graded = [
        feature.place + side * distances[distances > feature.width]
        for feature in features
        for side in (-1, 1)
    ]
    edges = np.concatenate([elements.partition.edges, [feature.place for feature in features], *graded])
    edges = np.unique(np.clip(edges, start, stop))
    edges = edges[np.append(np.diff(edges) > 1e3 * finest, True)]
    before = None
    for _ in range(6):
        x, weights = gauss_panels(edges, 24)
        psi, values = elements.interpolated(vectors, x), weights * sample_operator(name, operator, x)
        matrix = (psi.conj() * values) @ psi.T
        if (
            before is not None
            and np.abs(matrix - before).max() <= 1e-8 * (np.abs(psi) ** 2 @ np.abs(values)).max()
        ):
            outer = (np.isinf(domain) & (np.abs(x[:, None] - [start, stop]) < 0.08 * (stop - start))).any(
                axis=1
            )
            shares = np.abs(psi) ** 2 * np.abs(values)
            return matrix, bool(shares[:, outer].sum(axis=1).max() <= 1e-7 * shares.sum(axis=1).max())
        before, edges = matrix, np.union1d(edges, (edges[1:] + edges[:-1]) / 2)
    return matrix, False
