"""The observables that every kind of problem has, and the names that an operator cannot take."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from qground.discretize.mesh import Mesh
from qground.discretize.record import Dimension, Record
from qground.optimize.arrays import Array, FunctionOfX

# Not "state": a method may hold another number of states, and xarray's trees share axes by name.
LEVEL, MATRIX = ("level",), ("bra", "ket")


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

    def squared_distance(centre: float, x: Array) -> Array:
        distances = x - centre
        return np.square(distances, out=distances)

    densities = (vectors.conj() * vectors).real
    means = densities @ on_nodes(mesh, lambda x: x)
    variances = [
        density @ on_nodes(mesh, partial(squared_distance, mean))
        for density, mean in zip(densities, means, strict=True)
    ]
    return {
        "mean_position": Record(means, LEVEL, "length"),
        "width": Record(np.sqrt(variances), LEVEL, "length"),
    }


def on_nodes(mesh: Mesh, function: FunctionOfX) -> Array:
    """A function's values on the nodes. A ring's first node is both of its ends, and gets their mean."""
    if not mesh.ring or mesh.x.size < 2:
        return function(mesh.nodes)
    values = np.array(function(np.append(mesh.x, mesh.domain[1])))
    after, before = mesh.x[1] - mesh.x[0], mesh.domain[1] - mesh.x[-1]
    values[0] = (after * values[0] + before * values[-1]) / (after + before)
    return values[:-1]
