"""What is read off the states: their signs, moments, nodes and the user's operators."""

from collections.abc import Mapping

import numpy as np

from qground.arrays import Array, FunctionOfX
from qground.discretize.functional import Functional
from qground.errors import InputError

VISIBLE = 1e-6  # of a state's peak; below that, lobes are lost in the errors of the vector


def first_lobe_positive(wavefunctions: Array) -> Array:
    """Fix each state's phase, in place, where it first reaches a thousandth of its peak."""
    for index, psi in enumerate(wavefunctions):
        sizes = np.abs(psi)
        # The ground state is all one lobe, whatever ripples a rough method has left on it.
        first = (sizes > 1e-3 * sizes.max()).argmax() if index else sizes.argmax()
        if psi[first] != sizes[first]:
            psi *= sizes[first] / psi[first]
    return wavefunctions


def count_nodes(psi: Array, ring: bool) -> int:
    """Changes of sign. A Bloch state carries a current, and has none."""
    if np.iscomplexobj(psi):
        if np.abs(psi.imag).max() > VISIBLE * np.abs(psi).max():
            return 0
        psi = psi.real
    if psi.min() >= 0:
        return 0
    sizes = np.abs(psi)
    negative = np.signbit(psi)[sizes > VISIBLE * sizes.max()]
    return int(np.count_nonzero(negative[1:] != negative[:-1]) + (ring and negative[0] != negative[-1]))


def measure(
    functional: Functional, energies: Array, wavefunctions: Array, operators: Mapping[str, FunctionOfX]
) -> dict[str, Array]:
    mesh = functional.mesh
    vectors = mesh.vectors(wavefunctions[:, mesh.free])
    density, nodes = (vectors.conj() * vectors).real, mesh.nodes
    position, kinetic = density @ nodes, functional.kinetic_energies(vectors)
    observables = {
        "position": position,
        "width": np.sqrt(
            [state @ (nodes - mean) ** 2 for state, mean in zip(density, position, strict=True)]
        ),
        "kinetic_energy": kinetic,
        "potential_energy": energies - kinetic,
        "nodes": np.array([count_nodes(psi, mesh.boundary[0] == "periodic") for psi in wavefunctions]),
    }
    for name, operator in operators.items():
        observables[name] = (vectors.conj() * sample_operator(name, operator, nodes)) @ vectors.T
    return observables


def sample_operator(name: str, operator: FunctionOfX, nodes: Array) -> Array:
    values = operator(nodes)
    if not np.isfinite(values).all():
        place = nodes[~np.isfinite(values)][0]
        raise InputError(
            f"[observables] {name}: it is not finite at x = {place:.6g}. Mend the formula there."
        )
    return values
