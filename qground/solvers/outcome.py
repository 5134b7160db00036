"""The result of one method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.discretize.mesh import first_lobe_positive
from qground.discretize.record import Record
from qground.optimize.arrays import Array

Verdict = Literal["agrees", "approximate", "wrong-state"]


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
class Outcome:
    """A method's result, with the vectors that the cross-check needs."""

    result: MethodResult
    vectors: Array
    converged: bool = True


def reported_levels(
    problem: DiscreteProblem, vectors: Array, energies: Array | None = None
) -> tuple[Array, Array]:
    """The energies and wavefunctions of these states. Levels that rounding has swapped are put in order."""
    energies = problem.energies(vectors) if energies is None else energies
    rising = np.maximum.accumulate(energies)
    if (rising != energies).any():
        energies = np.where(rising - energies <= 2 * problem.rounding(vectors), rising, energies)
    return energies, first_lobe_positive(problem.wavefunctions(vectors))
