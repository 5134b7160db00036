"""Where the nuclei went, in the input's units. Time is in hbar / energy."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qground.optimize.arrays import Array
from qground.problems.units import factor
from qground.workflows.studies.result import Study


@dataclass(frozen=True, eq=False, kw_only=True)
class Motion(Study):
    """A path of the nuclei, and a cross-checked solution at its end."""

    positions: Array  # (nucleus): the final geometry
    forces: Array  # (nucleus)
    energies: Array  # (level)
    error_estimates: Array  # (level): inf if an interruption left no final solution
    grid: str  # a description
    method: Array  # (method): the labels in the final solution, the reference's too
    method_energies: Array
    method_verdicts: Array  # text; empty for the reference
    path_positions: Array  # (step, nucleus)
    path_forces: Array  # (step, nucleus)
    path_energies: Array  # (step): the Born-Oppenheimer energy
    x: Array  # evenly spaced
    snapshot_steps: Array  # (snapshot): the first step, the last, and some between
    densities: Array  # (snapshot, x)


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaxation(Motion):
    """The path holds each geometry that was the lowest so far. There are no modes without masses."""

    kind: ClassVar[str] = "relax"

    minimiser: str
    evaluations: int  # geometries, those for the curvatures too
    frequencies: Array  # (mode): hbar omega, rising; a negative number stands for an imaginary one
    modes: Array  # (mode, nucleus): displacements, of unit length

    @property
    def wavenumbers(self) -> Array:
        """The frequencies in cm-1."""
        return self.frequencies * factor(self.units.energy, "cm-1")


@dataclass(frozen=True, eq=False, kw_only=True)
class Trajectory(Motion):
    """Born-Oppenheimer dynamics. Step 0 is the start."""

    kind: ClassVar[str] = "dynamics"

    time_step: float
    friction: float
    path_velocities: Array  # (step, nucleus)
    kinetic_energies: Array  # (step): of the nuclei
    heat: Array  # (step): what friction has taken so far

    @property
    def steps(self) -> int:
        return len(self.path_energies) - 1

    @property
    def times(self) -> Array:
        return self.time_step * np.arange(self.steps + 1)

    @property
    def total_energies(self) -> Array:
        return self.path_energies + self.kinetic_energies

    @property
    def drift(self) -> float:
        """The range of the total energy plus the heat, a sum that exact motion conserves."""
        return float(np.ptp(self.total_energies + self.heat))

    @property
    def period(self) -> float:
        """That of the largest vibration; NaN if the path does not hold a whole one."""
        return self.time_step * steps_per_vibration(self.path_positions, float(np.ptp(self.x)))


def steps_per_vibration(positions: Array, size: float) -> float:
    """The mean interval at which the most varying distance between neighbours peaks.

    A motion of less than 1e-8 of the system's `size` is taken for noise.
    """
    distances = np.diff(positions) if positions.shape[1] > 1 else positions
    signal = distances[:, distances.std(axis=0).argmax()]
    slopes = np.diff(signal)
    peaks = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0) & (signal[1:-1] > signal.mean()))
    if len(peaks) < 2 or np.ptp(signal) <= 1e-8 * size:
        return math.nan
    places = peaks + slopes[peaks] / (slopes[peaks] - slopes[peaks + 1])
    return float(np.diff(places).mean())
