"""What a run found, in the input's units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from qground.arrays import Array
from qground.model.curve import Curve
from qground.model.units import Dimension, Units

Verdict = Literal["agrees", "approximate", "wrong-state"]


@dataclass(frozen=True, eq=False)
class Record:
    """An array with a name for each axis. The axis "x" is the grid and "state" counts levels."""

    values: Array
    axes: tuple[str, ...]
    dimension: Dimension = "none"


@dataclass(frozen=True, eq=False)
class MethodResult:
    """One method's states and how they compare with the reference's.

    `error`, `overlap` and `verdict` are None for the reference itself, and when it was skipped.
    `records` holds the rest under its HDF5 path: "history/energy", "population/energies", "bracket"...
    A 1D record whose last path part is its own axis's name is that axis's scale.
    """

    kind: str
    energies: Array  # (state)
    wavefunctions: Array  # (state, x)
    seconds: float
    evaluations: int = 0
    stop: str = "finished"
    tolerance: float | None = None
    error: float | None = None
    overlap: float | None = None
    verdict: Verdict | None = None
    records: Mapping[str, Record] = field(default_factory=dict)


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
