"""What a study of many runs found, in the input's units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.workflows.studies.result import Study

OK, NOT_RUN = "ok", "not run"  # a point's status; any other is the cause of its failure


@dataclass(frozen=True, eq=False)
class SweptMethod:
    """One method over a sweep. Each array has the sweep's shape, with NaN or "" where it has no result."""

    energies: Array  # the ground energy
    errors: Array  # that energy less the reference's
    verdicts: Array  # text
    evaluations: Array
    seconds: Array


class Point(NamedTuple):
    """One point of a sweep, with just the levels that were found there."""

    values: dict[str, Any]
    status: str
    energies: Array
    error_estimates: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep(Study):
    """Levels and observables over a product of keys. Every array's first axes are those keys, in order.

    Where a point failed, or has fewer levels than another, the arrays hold NaN. A point that ran but
    cannot be trusted keeps its numbers, and its status says why.
    """

    kind: ClassVar[str] = "sweep"

    values: Mapping[str, Sequence[Any]]  # each dotted key's values: numbers, text, or lists
    statuses: Array  # text: OK, NOT_RUN after an interruption, or the cause of the failure
    energies: Array  # (..., level)
    error_estimates: Array  # (..., level)
    observables: Mapping[str, Record]  # axes: the keys, then "level", or "bra" and "ket", or others
    methods: Mapping[str, SweptMethod]  # without the reference

    @property
    def shape(self) -> tuple[int, ...]:
        return self.statuses.shape

    @property
    def axes(self) -> dict[str, Array]:
        """Each key's values as a 1D array: of numbers if all are numbers, and else of text."""
        return {key: axis_of(values) for key, values in self.values.items()}

    @property
    def failures(self) -> int:
        return int(((self.statuses != OK) & (self.statuses != NOT_RUN)).sum())

    @property
    def points(self) -> list[Point]:
        """Every point, with the last key changing fastest."""
        return list(self)

    def __iter__(self) -> Iterator[Point]:
        for index, values in zip(np.ndindex(self.shape), product(*self.values.values()), strict=True):
            found = ~np.isnan(self.energies[index])
            yield Point(
                dict(zip(self.values, values, strict=True)),
                str(self.statuses[index]),
                self.energies[index][found],
                self.error_estimates[index][found],
            )


def axis_of(values: Sequence[Any]) -> Array:
    numeric = all(type(value) is float or (type(value) is int and abs(value) < 2**53) for value in values)
    return np.array(values) if numeric else np.array([str(value) for value in values], dtype=object)
