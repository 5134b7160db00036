"""An input, validated and ready to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qground.input.source import table_path
from qground.problems.curve import Curve
from qground.problems.problem import Problem
from qground.problems.units import Units
from qground.solvers.solver import MethodSpec

if TYPE_CHECKING:
    from qground.input.table import Table


@dataclass(frozen=True)
class Job:
    """The problem, the methods to try on it, and the input that would repeat the run."""

    problem: Problem
    methods: Mapping[str, MethodSpec]
    units: Units
    seed: int
    title: str
    source: str  # the input file's path as given, for messages; empty for a mapping
    resolved: Mapping[str, Any]  # defaults and overrides filled in; fit to be written as TOML
    notes: Sequence[str] = ()  # warnings about the input
    curve: Curve | None = None  # the potential, if it is a table
    tables: Mapping[str, "Table"] = field(default_factory=dict)  # as read; build_job takes them back

    @property
    def provenance(self) -> dict[str, Any]:
        """The fields that a result takes from its input."""
        shared = {name: getattr(self, name) for name in ("units", "title", "seed")}
        return shared | {"input": self.resolved, "table": self.curve}

    @property
    def files(self) -> list[str]:
        """The paths that were read, which no output may replace."""
        return [self.source, *([table_path(self.source, self.curve.file)] if self.curve else [])]
