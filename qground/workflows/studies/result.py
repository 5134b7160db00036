"""What a study of many runs found, in the input's units."""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.problems.curve import Curve
from qground.problems.units import Units

OK, NOT_RUN = "ok", "not run"  # a point's status; any other is the cause of its failure


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """What every study has."""

    kind: ClassVar[str]  # the command's name

    units: Units
    input: Mapping[str, Any]  # overrides and seed filled in; fit to be written as TOML
    flags: Sequence[str]  # the words that follow the input file in the command that repeats the study
    trusted: bool  # false where the exit status is not 0
    warnings: list[str]
    title: str = ""
    seed: int = 0
    seconds: float = 0.0  # summed over the runs, wherever they ran
    status: Literal["complete", "interrupted"] = "complete"
    output: str | None = None
    table: Curve | None = None  # the potential, if it is a table

    def command(self, source: str = "input.toml") -> str:
        """The shell line that repeats the study, once `input` is saved under this name."""
        return shlex.join(["qground", self.kind, source, *self.flags])


class Spread(NamedTuple):
    """The quartiles of some runs' figures, NaN if there is none."""

    lower: float
    median: float
    upper: float

    @classmethod
    def of(cls, values: Array) -> "Spread":
        """A run that never got there counts as inf, so that giving up cannot make a method look quick."""
        known = np.sort(values[~np.isnan(values)]).astype(float)
        if not len(known):
            return cls(math.nan, math.nan, math.nan)
        places = (len(known) - 1) * np.array([0.25, 0.5, 0.75])
        below, above = known[np.floor(places).astype(int)], known[np.ceil(places).astype(int)]
        steps = np.subtract(above, below, out=np.zeros(3), where=above != below)
        return cls(*(below + steps * (places % 1)).tolist())


@dataclass(frozen=True, eq=False)
class Trials:
    """One method's runs in a comparison. Each array has an entry, or a row, for each run."""

    kind: str
    deterministic: bool  # it draws no random number, and so ran once
    target: float  # the error to be reached: the one asked for, or else the method's own tolerance
    seeds: Array
    verdicts: Array  # text: a Verdict, or "failed" for a run that left no state
    stops: Array  # text: "finished", the budget that ran out, or the cause of the failure
    energies: Array  # the ground energy; NaN for a failed run, as are the next two
    errors: Array  # that energy less the reference's
    overlaps: Array
    evaluations: Array
    seconds: Array  # without compile time
    evaluations_to_target: Array  # inf if the run never came within `target`
    seconds_to_target: Array
    # (run, step): the lowest error so far, at some of the steps. A short row ends in NaN.
    history_evaluations: Array
    history_seconds: Array
    history_errors: Array

    @property
    def runs(self) -> int:
        return len(self.seeds)

    @property
    def agreed(self) -> int:
        return int((self.verdicts == "agrees").sum())

    @property
    def reached(self) -> int:
        """How many runs came within `target`."""
        return int(np.isfinite(self.seconds_to_target).sum())

    @property
    def success_rate(self) -> float:
        return self.agreed / self.runs

    @property
    def success_interval(self) -> tuple[float, float]:
        """Wilson's 95% interval: the rates p with |rate - p| <= z sqrt(p (1 - p) / runs)."""
        rate, weight = self.success_rate, 1.959963984540054**2 / self.runs
        if self.deterministic:
            return rate, rate
        centre, half = rate + weight / 2, math.sqrt(weight * rate * (1 - rate) + weight**2 / 4)
        lower, upper = (centre - half) / (1 + weight), (centre + half) / (1 + weight)
        return (lower if rate > 0 else 0.0), (upper if rate < 1 else 1.0)

    def spread(self, name: str) -> Spread:
        """The quartiles of "errors", "evaluations", "seconds", "seconds_to_target" or the like."""
        return Spread.of(getattr(self, name))

    @property
    def median_error(self) -> float:
        return self.spread("errors").median

    @property
    def median_evaluations(self) -> float:
        return self.spread("evaluations").median

    @property
    def median_seconds(self) -> float:
        return self.spread("seconds").median


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Study):
    """Each method over the seeds `seed`, `seed` + 1, ..., all on one grid and against one reference."""

    kind: ClassVar[str] = "compare"

    methods: Mapping[str, Trials]  # without the reference; each has at least one run
    seeds: int  # how many were asked for
    energies: Array  # (level): the reference's
    error_estimates: Array  # (level): their distance from the continuum's
    grid: str  # a description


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
