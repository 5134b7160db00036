"""The built-in observables: their names, axes and units. Any other name is a user's operator."""

from dataclasses import dataclass

from qground.discretize.record import Dimension

# Not "state": a method may hold another number of states, and xarray's trees share axes by name.
LEVEL, MATRIX = ("level",), ("bra", "ket")


@dataclass(frozen=True)
class Observable:
    """`term` says that it is one of those whose sum is the energy."""

    dimension: Dimension
    axes: tuple[str, ...] = LEVEL
    term: bool = False


OPERATOR = Observable("none", MATRIX)  # in whatever unit its formula gives
BUILT_IN = {
    "mean_position": Observable("length"),
    "width": Observable("length"),
    "nodes": Observable("none"),
    "kinetic_energy": Observable("energy", term=True),
    "potential_energy": Observable("energy", term=True),
    "interaction_energy": Observable("energy", term=True),
    "hartree_energy": Observable("energy", term=True),
    "exchange_energy": Observable("energy", term=True),
    "correlation_energy": Observable("energy", term=True),
    "nuclear_repulsion": Observable("energy", term=True),
    "chemical_potential": Observable("energy"),
    "orbital_energies": Observable("energy", (*LEVEL, "orbital")),
    "forces": Observable("force", (*LEVEL, "nucleus")),
}
AXES = tuple(dict.fromkeys(axis for each in (OPERATOR, *BUILT_IN.values()) for axis in each.axes))


def observable(name: str) -> Observable:
    return BUILT_IN.get(name, OPERATOR)
