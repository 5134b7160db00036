"""Acceptance rules and cooling schedules."""

from collections.abc import Callable
from typing import TypeAlias

from qground.arrays import Array
from qground.optimize.annealing.chain import AnnealingOptions, Chain

# Which walkers move, given the energies that they were offered.
Acceptance: TypeAlias = Callable[[Chain, Array], Array]
# The temperature of the next stage.
Schedule: TypeAlias = Callable[[Chain, AnnealingOptions], float]


def metropolis(chain: Chain, offered: Array) -> Array:
    """Accept with probability min(1, exp(-(E' - E) / T)): allow a rise drawn from exp(-rise / T)."""
    return offered <= chain.energies + chain.rng.exponential(chain.temperature, offered.size)


def geometric(chain: Chain, options: AnnealingOptions) -> float:
    """T' = q T."""
    return options.cooling * chain.temperature
