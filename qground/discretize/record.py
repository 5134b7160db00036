"""An array that knows its axes and its physical dimension, so that any writer can label it."""

from dataclasses import dataclass
from typing import Literal

from qground.optimize.arrays import Array

Dimension = Literal[
    "energy", "length", "amplitude", "density", "force", "time", "velocity", "seconds", "none"
]


@dataclass(frozen=True, eq=False)
class Record:
    """An array with a name for each axis. The axis "x" is the grid and "state" counts levels."""

    values: Array
    axes: tuple[str, ...]
    dimension: Dimension = "none"
