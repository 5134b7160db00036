"""What a run found, in the input's units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from qground.optimize.arrays import Array
from qground.problems.curve import Curve
from qground.problems.observables import Observable, observable
from qground.problems.units import Units
from qground.solvers.outcome import MethodResult


@dataclass(frozen=True, eq=False)
class Result:
    """The answer of a run, with each method's findings.

    `energies` and `wavefunctions` are those of the method named by `answered_by`: cg, else the
    reference, else the one that got lowest. `error_estimates` is each level's distance from the
    continuum answer (inf where it is not known), and sum(weights * |psi|^2) = 1 on the grid `x`.
    Where V comes from a `table`, `interpolation_spread` is how far another interpolation moves each level.
    """

    energies: Array
    error_estimates: Array
    wavefunctions: Array
    trusted: bool
    warnings: list[str]
    observables: Mapping[str, Array]  # their axes and units are in model/observables.py
    methods: Mapping[str, MethodResult]
    answered_by: str
    x: Array
    weights: Array
    potential: Array
    grid: str  # a description, such as "uniform, 1001 points, order 2"
    units: Units
    input: Mapping[str, Any]  # resolved: defaults and overrides filled in; fit to be written as TOML
    title: str = ""
    seed: int = 0
    status: Literal["complete", "interrupted"] = "complete"
    output: str | None = None
    table: Curve | None = None
    interpolation_spread: Array | None = None
    observable_types: Mapping[str, Observable] = field(default_factory=dict)

    def __post_init__(self) -> None:
        types = {name: self.observable_types.get(name) or observable(name) for name in self.observables}
        types = {name: Observable(each.dimension, each.axes) for name, each in types.items()}
        object.__setattr__(self, "observable_types", types)

    @property
    def interacting(self) -> bool:
        """If so, energies[0] is the total, and wavefunctions[0] the root of the density per particle."""
        return self.density is not None

    @property
    def density(self) -> Array | None:
        """Of interacting particles, on `x`. It integrates to the number of electrons, or else to 1."""
        return self._answers("density")

    @property
    def orbitals(self) -> Array | None:
        """The doubly occupied Kohn-Sham orbitals, (orbital, x)."""
        return self._answers("orbitals")

    def _answers(self, path: str) -> Array | None:
        record = self.methods[self.answered_by].records.get(path)
        return record.values if record else None
