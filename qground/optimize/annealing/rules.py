"""Acceptance rules, cooling schedules, and the exchange of walkers between stages."""

import math
from collections.abc import Callable

import numpy as np

from qground.optimize.annealing.chain import Chain
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.annealing.proposals import Trial
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter

MIN_ADAPTIVE_COOLING = 0.5  # T' / T; without it, walkers that do not move would drop T to 0 at once
TRAPPED_BASE, TRAPPED_PER_VARIABLE = 20, 2  # in units of T; far above the thermal energy n T / 2


def metropolis(chain: Chain, trial: Trial, options: AnnealingOptions) -> Array:
    """Accept with probability min(1, exp(-(E' - E) / T)): the allowed rise is exponentially distributed."""
    allowed = chain.rng.exponential(chain.temperature, chain.energies.size)
    return trial.energies + trial.extra_energy <= chain.energies + allowed


def tsallis(chain: Chain, trial: Trial, options: AnnealingOptions) -> Array:
    """Accept with probability min(1, w(E') / w(E)), where w = (1 + eps (E - lowest) / T)^(-1/eps)."""
    height = chain.energies - chain.lowest if chain.lowest < math.inf else 0.0
    factor = np.expm1(chain.rng.exponential(options.epsilon, chain.energies.size))
    allowed = (chain.temperature / options.epsilon + height) * factor
    return trial.energies + trial.extra_energy <= chain.energies + allowed


def threshold(chain: Chain, trial: Trial, options: AnnealingOptions) -> Array:
    """Accept any rise below T."""
    return trial.energies <= chain.energies + chain.temperature


def deluge(chain: Chain, trial: Trial, options: AnnealingOptions) -> Array:
    """Accept any energy below the level `lowest` + T. A walker above the level may only descend."""
    return trial.energies <= np.maximum(chain.energies, chain.lowest + chain.temperature)


# Each returns which walkers accept their trial move.
ACCEPTANCES = {"metropolis": metropolis, "tsallis": tsallis, "threshold": threshold, "deluge": deluge}


def adaptive(t: int, chain: Chain, options: AnnealingOptions) -> float:
    """T' = T / (1 + T ln(1 + delta) / (3 sd(E))), the schedule of Aarts and van Laarhoven (1985)."""
    spread = 3 * math.sqrt(chain.stages[-1].specific_heat)  # 3 sd(E) / T
    return chain.temperature_ratio * max(spread / (spread + math.log1p(options.delta)), MIN_ADAPTIVE_COOLING)


# Each gives T / T0 at stage t = 1, 2, ...
SCHEDULES: dict[str, Callable[[int, Chain, AnnealingOptions], float]] = {
    "geometric": lambda t, chain, options: options.cooling ** (t - 1),
    "exponential": lambda t, chain, options: math.exp(-options.rate * (t - 1)),
    "logarithmic": lambda t, chain, options: math.log(2) / math.log(t + 1),
    "inverse": lambda t, chain, options: 1 / t,
    "constant": lambda t, chain, options: 1.0,
    "adaptive": adaptive,
}
FREEZING_SCHEDULES = ("geometric", "exponential", "adaptive")  # these cool fast enough to end by freezing


def resample(chain: Chain, next_temperature: float, best: EvaluationCounter) -> None:
    """Population annealing: resampling with the weight exp(-(1/T' - 1/T) E) takes a sample from T to T'."""
    lowest = chain.energies.min()
    if lowest == np.inf or next_temperature >= chain.temperature:
        return
    exponents = (lowest - chain.energies) / next_temperature * (1 - next_temperature / chain.temperature)
    totals = np.cumsum(np.exp(exponents))
    quantiles = (np.arange(totals.size) + chain.rng.random()) / totals.size  # systematic resampling
    chain.keep(np.searchsorted(totals, quantiles * totals[-1]))
    if trapped(chain, best).all():  # no walker is left in the deepest well
        rejoin(chain, next_temperature, best)


def trapped(chain: Chain, best: EvaluationCounter) -> Array:
    """Mark the walkers that are too far above the best energy to be in its well."""
    margin = TRAPPED_BASE + TRAPPED_PER_VARIABLE * chain.points.shape[1]
    return chain.energies > best.value + margin * chain.temperature


def rejoin(chain: Chain, next_temperature: float, best: EvaluationCounter) -> None:
    """Move the trapped walkers to the best point seen."""
    if (moved := trapped(chain, best)).any():
        chain.points[moved], chain.energies[moved] = best.point, best.value


EXCHANGES: dict[str, Callable[[Chain, float, EvaluationCounter], None]] = {
    "resample": resample,
    "rejoin": rejoin,
    "none": lambda chain, next_temperature, best: None,
}
