"""The random first generation, as functions on the nodes: (individual, node)."""

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.genetic.habitat import Habitat

MOST_WELLS = 64


def bells(exponents: Array) -> Array:
    """exp(-exponents), scaled to peak at 1 so that a bell between two nodes does not vanish."""
    return np.exp(-np.minimum(exponents - exponents.min(axis=-1, keepdims=True), 100))


def wells(potential: Array, ring: bool) -> Array:
    """The nodes of the potential's local minima, deepest first. A flat floor counts once, at its middle."""
    first = np.flatnonzero(np.append(True, potential[1:] != potential[:-1]))
    middles = (first + np.append(first[1:], potential.size) - 1) // 2
    floors = potential[first]
    around = np.pad(floors, 1, "wrap") if ring else np.pad(floors, 1, constant_values=np.inf)
    minima = middles[(floors <= around[:-2]) & (floors <= around[2:])]
    return minima[np.argsort(potential[minima], kind="stable")]


def gaussians(habitat: Habitat, count: int, rng: np.random.Generator) -> Array:
    """exp(-((x - p)/s)^2), with p anywhere and s up to L."""
    centres = rng.uniform(habitat.start, habitat.stop, count)
    widths = habitat.length * (1 - rng.random((count, 1)))
    return bells((habitat.distance(centres) / widths) ** 2)


def on_wells(habitat: Habitat, count: int, rng: np.random.Generator) -> Array:
    """sum_k exp(-((x - x_k)/s)^2 / 2) over the wells x_k, which share one s below L/20."""
    places = habitat.x[wells(habitat.functional.potential, habitat.ring)[:MOST_WELLS]]
    widths = habitat.length / 20 * (1 - rng.random((count, 1)))
    total = np.zeros((count, habitat.x.size))
    for place in places:
        total += bells((habitat.distance(place[None]) / widths) ** 2 / 2)
    return total


STARTS = {"gaussians": gaussians, "wells": on_wells}
