"""What is read off the states: their signs, moments, nodes and the user's operators."""

from functools import partial

import numpy as np

from qground.discretize.functional import Functional, Mesh
from qground.optimize.arrays import Array, FunctionOfX
from qground.optimize.errors import InputError

VISIBLE = 1e-6  # of a state's peak; below that, lobes are lost in the errors of the vector


def count_nodes(vector: Array, mesh: Mesh) -> int:
    """Changes of sign. A Bloch state carries a current, and has none."""
    if np.iscomplexobj(vector):
        if np.abs(vector.imag).max() > VISIBLE * np.abs(vector).max():
            return 0
        vector = vector.real
    if vector.min() >= 0:
        return 0
    sizes = np.abs(vector) / mesh.root_weights
    negative = np.signbit(vector)[sizes > VISIBLE * sizes.max()]
    closing = mesh.boundary[0] == "periodic" and (negative[0] != negative[-1]) != (
        np.cos(mesh.bloch_phase) < 0
    )
    return int(np.count_nonzero(negative[1:] != negative[:-1]) + closing)


def measure(functional: Functional, energies: Array, vectors: Array, ordered: bool) -> dict[str, Array]:
    """The built-in observables of each state.

    `ordered` says that a count of levels has confirmed each index.
    """
    mesh = functional.mesh
    density, kinetic = (vectors.conj() * vectors).real, functional.kinetic_energies(vectors)
    position = density @ on_nodes(mesh, lambda x: x)
    variances = [
        row @ on_nodes(mesh, partial(_squared_distance, mean))
        for row, mean in zip(density, position, strict=True)
    ]
    by_sturm = ordered and mesh.boundary[0] != "periodic"  # his theorem also counts lobes too faint to see
    nodes = [index if by_sturm else count_nodes(vector, mesh) for index, vector in enumerate(vectors)]
    return {
        "mean_position": position,
        "width": np.sqrt(variances),
        "kinetic_energy": kinetic,
        "potential_energy": energies - kinetic,
        "nodes": np.array(nodes),
    }


def _squared_distance(centre: float, x: Array) -> Array:
    distances = x - centre
    return np.square(distances, out=distances)


def on_nodes(mesh: Mesh, function: FunctionOfX) -> Array:
    """A ring's first node stands for both ends, where a function such as x has two values."""
    if mesh.boundary[0] != "periodic" or mesh.x.size < 2:
        return function(mesh.nodes)
    values = np.array(function(np.append(mesh.x, mesh.domain[1])))
    after, before = mesh.x[1] - mesh.x[0], mesh.domain[1] - mesh.x[-1]
    values[0] = (after * values[0] + before * values[-1]) / (after + before)
    return values[:-1]


def sample_operator(name: str, operator: FunctionOfX, nodes: Array) -> Array:
    values = operator(nodes)
    if not np.isfinite(values).all():
        place = nodes[~np.isfinite(values)][0]
        raise InputError(f"[observables] {name}: it is not finite at x = {place:.6g}. Fix the formula there.")
    return values
