"""What a study of many runs found, in the input's units."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from qground.problems.curve import Curve
from qground.problems.units import Units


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
