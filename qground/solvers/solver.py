"""What every ground-state method has in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

from pydantic import Field

from qground.discretize.functional import Functional
from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, Method
from qground.optimize.options import Options


class MethodOptions(Options):
    """The keys that every method takes."""

    # The default tolerance, as a fraction of Functional.energy_scale.
    relative_tolerance: ClassVar[float]

    tolerance: float | None = Field(
        None,
        gt=0,
        description="Largest error in energy that agrees. By default a fraction of the kinetic energy.",
    )
    max_evaluations: int | None = Field(None, ge=1, description="Stop after this many trial energies.")
    max_seconds: float | None = Field(None, gt=0, description="Stop after this much time.")
    states: int | None = Field(None, ge=1, le=2000, description="How many of the lowest states to find.")

    def memory(self, points: int) -> float:
        """An estimate, in bytes, of what the method takes on a mesh of this many points."""
        return 160.0 * points * (self.states or 1)


@dataclass(frozen=True)
class MethodSpec:
    """A validated [methods.LABEL] table."""

    kind: str
    options: MethodOptions
    # A formula ansatz, compiled: trial(x, {name: value}), broadcasting x against the values.
    trial: Callable[[Array, Mapping[str, Array]], Array] | None = None


@dataclass(frozen=True, eq=False)
class Finding:
    """Normalised vectors (state, node), lowest first, and the records that the method wants stored."""

    vectors: Array
    records: Mapping[str, Record] = field(default_factory=dict)
    energies: Array | None = None  # only if the functional has just given them for these very vectors


class Solver(Method, Protocol):
    """A method at work on one functional. The counter's value is the lowest ground energy so far."""

    def __init__(self, functional: Functional, spec: MethodSpec, counter: EvaluationCounter) -> None:
        """Check the options against the mesh, raising InputError. This is quick and compiles nothing."""

    def prepare(self, announce: Callable[[str], None]) -> None:
        """Load the compiled kernels, off the clock. Announce it first if they have to be compiled."""

    def progress(self, state: Any) -> float | None:
        """The fraction of the work that is done, if that is known."""

    def finding(self, state: Any) -> Finding | None:
        """The best states so far, however the run stopped. `state` is None if `start` was cut short."""
