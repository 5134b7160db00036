"""The starting points of annealing and of evolution."""

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.objective import Objective

MAX_EXTRA_NUMBERS = 1e6  # points times variables; extra draws are of little use with many variables
BUDGET_PARTS = 5  # extra draws may take one such part of the budget, which leaves most for the method
ROOT_GUESS, ROOT_ITERATIONS = 1.5, 40  # the root is in (1, 2), and each iteration cuts its error 3-fold


def first_population(
    objective: Objective, rng: np.random.Generator, size: int, draws: int, starts: Array | None
) -> tuple[Array, Array]:
    """Return `size` points and their values: the starts, and the lowest of `draws` points per free place."""
    given = np.empty((0, objective.low.size)) if starts is None else starts[:size]
    affordable = min(objective.counter.remaining / BUDGET_PARTS, MAX_EXTRA_NUMBERS / objective.low.size)
    extra = int(min((draws - 1) * (size - len(given)), affordable))
    points = objective.draw(rng, size)
    if extra:
        points = np.concatenate([points, kronecker_points(objective, rng, extra)])
    points[: len(given)] = given
    values = objective(points)
    ranks = np.where(np.arange(len(points)) < len(given), -np.inf, values)
    kept = np.sort(np.argsort(ranks, kind="stable")[:size])
    return points[kept], values[kept]


def kronecker_points(objective: Objective, rng: np.random.Generator, count: int) -> Array:
    """Return a randomly shifted Kronecker sequence, k a mod 1, which has smaller gaps than random points.

    a_i = g^-i, where g^(n + 1) = g + 1 generalises the golden ratio to n variables.
    """
    variables, golden = objective.low.size, ROOT_GUESS
    for _ in range(ROOT_ITERATIONS):
        golden = (1 + golden) ** (1 / (variables + 1))
    fractions = np.outer(np.arange(count), golden ** -np.arange(1, variables + 1)) + rng.random(variables)
    return objective.clip(objective.region[0] + fractions % 1 * objective.span)


def spread(values: Array) -> float:
    """Return the median minus the minimum. Unlike a standard deviation, it ignores high outliers."""
    finite = values[values < np.inf]
    return float(np.median(finite) - finite.min()) if finite.size else 0.0
