"""Acceptance rules, cooling schedules, and the exchange of walkers between stages."""

import math
from collections.abc import Callable

import numpy as np

from qground.optimize.annealing.chain import Chain
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.annealing.proposals import Offer
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter


def metropolis(chain: Chain, offer: Offer, options: AnnealingOptions) -> Array:
    """Accept with probability min(1, exp(-(E' - E) / T)): allow a rise drawn from exp(-rise / T)."""
    allowed = chain.rng.exponential(chain.temperature, chain.energies.size)
    return offer.energies + offer.surcharge <= chain.energies + allowed


def tsallis(chain: Chain, offer: Offer, options: AnnealingOptions) -> Array:
    """Accept with probability min(1, w(E') / w(E)), where w = (1 + eps (E - lowest) / T)^(-1/eps)."""
    height = chain.energies - chain.lowest if chain.lowest < math.inf else 0.0
    luck = np.expm1(chain.rng.exponential(options.epsilon, chain.energies.size))
    allowed = (chain.temperature / options.epsilon + height) * luck
    return offer.energies + offer.surcharge <= chain.energies + allowed


def threshold(chain: Chain, offer: Offer, options: AnnealingOptions) -> Array:
    """Accept any rise below T."""
    return offer.energies <= chain.energies + chain.temperature


def deluge(chain: Chain, offer: Offer, options: AnnealingOptions) -> Array:
    """Accept any value below the level, T above the lowest. A walker above the level may only descend."""
    return offer.energies <= np.maximum(chain.energies, chain.lowest + chain.temperature)


# Each says which walkers take the offer.
ACCEPTANCES = {"metropolis": metropolis, "tsallis": tsallis, "threshold": threshold, "deluge": deluge}


def adaptive(t: int, chain: Chain, options: AnnealingOptions) -> float:
    """T' = T / (1 + T ln(1 + delta) / (3 sd(E))), and at least T / 2, as stuck walkers have no sd."""
    sd_over_temperature = math.sqrt(chain.stages[-1].specific_heat)
    return chain.warmth * max(
        3 * sd_over_temperature / (3 * sd_over_temperature + math.log1p(options.delta)), 0.5
    )


# Each gives T / T0 at stage t = 1, 2, ...
SCHEDULES: dict[str, Callable[[int, Chain, AnnealingOptions], float]] = {
    "geometric": lambda t, chain, options: options.cooling ** (t - 1),
    "exponential": lambda t, chain, options: math.exp(-options.rate * (t - 1)),
    "logarithmic": lambda t, chain, options: math.log(2) / math.log(t + 1),
    "inverse": lambda t, chain, options: 1 / t,
    "constant": lambda t, chain, options: 1.0,
    "adaptive": adaptive,
}
FREEZING_SCHEDULES = ("geometric", "exponential", "adaptive")


def resample(chain: Chain, colder: float, best: EvaluationCounter) -> None:
    """Copy and drop walkers by the weight exp(-(1/T' - 1/T) E), which turns a sample at T into one at T'."""
    lowest = chain.energies.min()
    if lowest == np.inf or colder >= chain.temperature:
        return
    totals = np.cumsum(np.exp((lowest - chain.energies) / colder * (1 - colder / chain.temperature)))
    comb = (np.arange(totals.size) + chain.rng.random()) / totals.size
    kept = np.searchsorted(totals, comb * totals[-1])
    chain.points, chain.energies = chain.points[kept], chain.energies[kept]
    if stranded(chain, best).all():  # the deepest well has been lost
        rejoin(chain, colder, best)


def stranded(chain: Chain, best: EvaluationCounter) -> Array:
    """The walkers that are higher than heat explains: n T / 2, with a wide margin."""
    return chain.energies > best.value + (20 + 2 * chain.points.shape[1]) * chain.temperature


def rejoin(chain: Chain, colder: float, best: EvaluationCounter) -> None:
    """Move the stranded walkers to the best point seen."""
    if (moved := stranded(chain, best)).any():
        chain.points[moved], chain.energies[moved] = best.point, best.value


EXCHANGES: dict[str, Callable[[Chain, float, EvaluationCounter], None]] = {
    "resample": resample,
    "rejoin": rejoin,
    "none": lambda chain, colder, best: None,
}
