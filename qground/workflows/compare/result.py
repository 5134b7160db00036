"""What a study of many runs found, in the input's units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from qground.optimize.arrays import Array
from qground.workflows.studies.result import Study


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
