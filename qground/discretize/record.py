"""An array that knows its axes and its physical dimension, so that any writer can label it."""

from dataclasses import dataclass

from qground.optimize.arrays import Array

# A kind of quantity that `Units.label` lists, such as "energy", or else a fixed unit, such as "debye".
Dimension = str


@dataclass(frozen=True, eq=False)
class Record:
    """An array with a name for each axis. The axis "x" is the grid and "state" counts levels."""

    values: Array
    axes: tuple[str, ...]
    dimension: Dimension = "none"
