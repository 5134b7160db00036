"""An input, validated and ready to run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qground.methods.solver import MethodSpec
from qground.model.problem import Problem
from qground.model.units import Units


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
