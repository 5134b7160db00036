"""The first walkers or individuals."""

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.objective import Objective

MOST_NUMBERS = 1e6  # in the extra draws, which are of little use among many variables


def first_population(
    objective: Objective, rng: np.random.Generator, size: int, draws: int, starts: Array | None
) -> tuple[Array, Array]:
    """Points and their values: the starts, then the lowest of `draws` points for each place left.

    The extra draws take at most a fifth of the budget.
    """
    given = np.empty((0, objective.low.size)) if starts is None else starts[:size]
    extra = int(
        min(
            (draws - 1) * (size - len(given)),
            objective.counter.remaining / 5,
            MOST_NUMBERS / objective.low.size,
        )
    )
    points = objective.draw(rng, size)
    if extra:
        points = np.concatenate([points, lattice(objective, rng, extra)])
    points[: len(given)] = given
    values = objective(points)
    ranks = np.where(np.arange(len(points)) < len(given), -np.inf, values)
    kept = np.sort(np.argsort(ranks, kind="stable")[:size])
    return points[kept], values[kept]


def lattice(objective: Objective, rng: np.random.Generator, count: int) -> Array:
    """Points k a mod 1, shifted at random, which leave no gap for a narrow well to hide in.

    a_i = g^-i, where g^(n + 1) = g + 1: the golden ratio's kin for n variables.
    """
    variables, golden = objective.low.size, 1.5
    for _ in range(40):
        golden = (1 + golden) ** (1 / (variables + 1))
    fractions = np.outer(np.arange(count), golden ** -np.arange(1, variables + 1)) + rng.random(variables)
    return objective.clip(objective.region[0] + fractions % 1 * objective.span)


def spread(values: Array) -> float:
    """From the lowest value to the median. A standard deviation would be set by the worst outlier."""
    finite = values[values < np.inf]
    return float(np.median(finite) - finite.min()) if finite.size else 0.0
