"""The state of an annealing run: its walkers, and the statistics of each temperature."""

import math
from dataclasses import dataclass, field

from qground.optimize.arrays import Array
from qground.optimize.driver import State


@dataclass
class Stage:
    """The statistics of the walkers at one temperature."""

    temperature: float
    moves: int = 0
    accepted: int = 0
    samples: int = 0
    mean_energy: float = 0.0
    squares: float = 0.0  # the sum of ((E - mean) / T)^2, which stays in range in any units

    def add(self, energies: Array) -> None:
        """Add a batch of finite energies to the mean and the variance, by Welford's update."""
        if not energies.size:
            return
        mean = float(energies.sum()) / energies.size
        share = energies.size / (self.samples + energies.size)
        deviations, shift = (energies - mean) / self.temperature, (mean - self.mean_energy) / self.temperature
        self.squares += float(deviations @ deviations) + shift * self.samples * share * shift
        self.mean_energy += (mean - self.mean_energy) * share
        self.samples += energies.size

    @property
    def specific_heat(self) -> float:
        """var(E) / T^2."""
        return self.squares / max(self.samples, 1)

    @property
    def acceptance(self) -> float:
        return self.accepted / max(self.moves, 1)


@dataclass(kw_only=True)
class Chain(State):
    """The walkers, and the stages so far. The last stage is the present one."""

    points: Array  # (walker, variable)
    energies: Array  # (walker)
    widths: Array  # the proposal's own step sizes
    counts: Array  # (width, 2): the moves tried and accepted since each width was last adapted
    lowest: float = math.inf  # of all energies seen
    stages: list[Stage] = field(default_factory=list)
    sweep: int = 0  # counted over all stages

    def keep(self, walkers: Array) -> None:
        """Replace the walkers by copies of those with these indices."""
        self.points, self.energies = self.points[walkers], self.energies[walkers]

    @property
    def temperature(self) -> float:
        return self.stages[-1].temperature

    @property
    def temperature_ratio(self) -> float:
        """T / T0."""
        return self.temperature / self.stages[0].temperature
