"""Cutting elements."""

import numpy as np

from qground.discretize.adaptive.features import zoom
from qground.discretize.adaptive.survey import MOST_HINTS, coefficients, mirrored_edges, with_features
from qground.discretize.elements import Partition, SpectralElements, resolution
from qground.optimize.arrays import Array


def split(hamiltonian: SpectralElements, pieces: Array, even: bool) -> Partition | None:
    """Cut each element into its number of pieces, or return None if none can be cut any further."""
    partition, hints = hamiltonian.partition, hamiltonian.problem.breakpoints
    edges = partition.edges
    widths = np.diff(edges)
    pieces = np.maximum(pieces, pieces[::-1]) if even else pieces
    finest: Array | float = resolution(edges[0], edges[-1])
    if 0.0 in partition.walls and not even:  # floats are finer towards zero, and psi vanishes there
        finest = resolution(1, 1) * np.maximum(np.abs(edges[1:]), 1e-25 * (edges[-1] - edges[0]))
    pieces = np.where(widths > 256 * finest, pieces, 1)
    if pieces.max() == 1:
        return None
    owner = np.repeat(np.arange(pieces.size), pieces)
    fractions = (np.arange(owner.size) - (np.cumsum(pieces) - pieces)[owner]) / pieces[owner]
    for element, side in hamiltonian.touching(partition.poles + partition.walls):  # grade towards a pole
        cuts = (owner == element) & (fractions > 0)
        fractions[cuts] = fractions[cuts] ** 2 if side == 0 else 1 - (1 - fractions[cuts]) ** 2
    cut = np.append(edges[owner] + fractions * widths[owner], edges[-1])
    if len(hints) > MOST_HINTS:
        cut = _onto_hints(cut, np.flatnonzero(fractions > 0), hamiltonian.breakpoints)
    return Partition(mirrored_edges(cut) if even else cut, partition.poles, partition.walls)


def _onto_hints(edges: Array, new: Array, hints: Array) -> Array:
    """Move each new edge to the nearest breakpoint that lies between its neighbours."""
    after = np.clip(np.searchsorted(hints, edges[new]), 1, hints.size - 1)
    nearest = np.where(
        hints[after] - edges[new] < edges[new] - hints[after - 1], hints[after], hints[after - 1]
    )
    margin = 1e-6 * (edges[new + 1] - edges[new - 1])
    between = (nearest > edges[new - 1] + margin) & (nearest < edges[new + 1] - margin)
    edges[new[between]] = nearest[between]
    return np.unique(edges)


def cut_at_features(hamiltonian: SpectralElements, suspects: Array, even: bool) -> Partition | None:
    """Look inside the suspect elements for steps, kinks and poles that the scan did not separate."""
    problem, partition = hamiltonian.problem, hamiltonian.partition
    if len(problem.breakpoints) > MOST_HINTS:
        return None
    series = np.abs(hamiltonian.local_potential @ hamiltonian.rule.to_legendre)
    slow = series[:, -4:].max(axis=1) > 0.02 * series[:, 5:9].max(axis=1)  # a smooth V's series falls faster
    finest = resolution(*problem.domain)
    roomy = hamiltonian.half_widths[:, 0] > 1e6 * finest
    elements = np.flatnonzero(suspects & roomy & (slow | callable(problem.kinetic)))
    if not elements.size:
        return None
    windows = np.stack([partition.edges[elements] + finest, partition.edges[elements + 1] - finest], axis=1)
    found = [feature for function in coefficients(problem) for feature in zoom(function, windows, finest)]
    cut = with_features(problem, partition, [feature for feature in found if not feature.width], even)
    changed = (cut.edges.size, cut.poles, cut.walls) != (
        partition.edges.size,
        partition.poles,
        partition.walls,
    )
    return cut if changed else None
