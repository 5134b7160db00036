"""Evolutionary methods: a genetic algorithm on bits, evolutionary programming and an evolution strategy."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.optimize.entry import BaseMinimiser, Entry
from qground.optimize.objective import EPSILON
from qground.optimize.options import Options
from qground.optimize.starts import first_population, spread

CONVERGED_SPREAD = 1e-10  # of the first spread in cost; x is then known to about 1e-5 of its range
MIN_GENERATIONS = 10  # on a plateau all costs are equal before anything has been found
GENERATIONS_PER_VARIABLE = 50  # the default limit; more gain precision at a proportional cost


class EvolutionOptions(Options):
    """The keys of every evolutionary method."""

    population: int = Field(
        256, ge=2, le=100_000, description="How many individuals survive each generation."
    )
    draws: int = Field(
        80, ge=1, le=1000, description="Trial points for each individual; the lowest are kept."
    )
    generations: int | None = Field(None, ge=1, description="The most generations. By default 50 a variable.")


@dataclass(kw_only=True)
class Population(State):
    genes: Array  # (individual, ...)
    costs: Array  # (individual)
    first_spread: float
    lowest: list[float] = field(default_factory=list)  # the lowest cost in each generation
    median: list[float] = field(default_factory=list)


class Evolution(BaseMinimiser, ABC):
    """Breed, evaluate and select, until the median cost has come down to the lowest."""

    @abstractmethod
    def encode(self, points: Array, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def decode(self, genes: Array) -> Array: ...

    @abstractmethod
    def breed(self, parents: Population) -> Array:
        """Return the genes of as many children as there are parents."""

    @abstractmethod
    def select(self, costs: Array, rng: np.random.Generator) -> Array:
        """Return the indices of the surviving half. `costs` holds the parents', then the children's."""

    def start(self, rng: np.random.Generator) -> Population:
        size, draws = self.options.population, self.options.draws
        points, costs = first_population(self.objective, rng, size, draws, self.starts)
        return Population(rng=rng, genes=self.encode(points, rng), costs=costs, first_spread=spread(costs))

    def step(self, state: Population) -> Population:
        children = self.breed(state)
        costs = np.concatenate([state.costs, self.objective(self.decode(children))])
        kept = self.select(costs, state.rng)
        state.genes, state.costs = np.concatenate([state.genes, children])[kept], costs[kept]
        lowest, median = float(state.costs.min()), float(np.median(state.costs))
        state.lowest.append(lowest)
        state.median.append(median)
        tolerance = self.objective.resolution or CONVERGED_SPREAD * state.first_spread
        uniform = median - lowest <= max(tolerance, EPSILON * abs(lowest))
        limit = self.options.generations or GENERATIONS_PER_VARIABLE * self.objective.low.size
        state.done = (uniform and len(state.lowest) >= MIN_GENERATIONS) or len(state.lowest) >= limit
        state.converged = state.done and math.isfinite(lowest)
        return state

    def trace(self, state: Population) -> dict[str, Array]:
        return {
            "evolution/lowest_energy": np.array(state.lowest),
            "evolution/median_energy": np.array(state.median),
        }


class BinaryOptions(EvolutionOptions):
    """A genetic algorithm on bit strings: roulette selection, one-point crossover and bit flips."""

    bits: int = Field(20, ge=1, le=52, description="Bits for each variable.")
    crossover: float = Field(0.6, ge=0, le=1, description="The chance that a pair swaps tails.")
    mutation: float = Field(0.01, ge=0, le=1, description="The chance that a bit flips.")


class BinaryGa(Evolution):
    """Each variable is a Gray code over its range, so that neighbouring values are one flip apart."""

    def encode(self, points: Array, rng: np.random.Generator) -> Array:
        fractions = ((points - self.objective.region[0]) / self.objective.span).clip(0, 1)
        integers = np.rint(fractions * (2**self.options.bits - 1)).astype(np.int64)[..., None]
        gray = (integers ^ (integers >> 1)) >> np.arange(self.options.bits)[::-1]
        return (gray & 1).astype(bool).reshape(len(points), -1)

    def decode(self, genes: Array) -> Array:
        digits = np.logical_xor.accumulate(genes.reshape(len(genes), -1, self.options.bits), axis=2)
        fractions = digits @ 2.0 ** np.arange(self.options.bits)[::-1] / (2**self.options.bits - 1)
        return self.objective.clip(self.objective.region[0] + fractions * self.objective.span)

    def breed(self, parents: Population) -> Array:
        rng, (size, length) = parents.rng, parents.genes.shape
        pairs = parents.genes[rng.choice(size, (2, (size + 1) // 2), p=roulette(parents.costs))]
        cuts = rng.integers(1, max(length, 2), (pairs.shape[1], 1))
        tails = (np.arange(length) >= cuts) & (rng.random(cuts.shape) < self.options.crossover)
        children = np.where(tails, pairs[::-1], pairs).reshape(-1, length)[:size]
        return children ^ (rng.random(children.shape) < self.options.mutation)

    def select(self, costs: Array, rng: np.random.Generator) -> Array:
        """The children replace their parents, but the best parent takes the worst child's place."""
        parents, children = np.split(costs, 2)
        kept = parents.size + np.arange(children.size)
        kept[children.argmax()] = parents.argmin()
        return kept


def roulette(costs: Array) -> Array:
    """Return selection probabilities proportional to rank, so that the units of the cost do not matter."""
    fitness = costs.size - np.searchsorted(np.sort(costs), costs)
    return fitness / fitness.sum()


class StrategyOptions(EvolutionOptions):
    """An evolution strategy: pairs recombine, mutate by self-adapted steps, and the best half survives."""

    step: float = Field(0.03, gt=0, le=1, description="The largest first step, as a fraction of the range.")


class ProgrammingOptions(StrategyOptions):
    """Evolutionary programming: each parent makes one mutated child, and tournaments halve the pool."""

    opponents: int = Field(10, ge=1, le=1000, description="How many rivals each meets in the tournament.")


class RealEvolution(Evolution):
    """Evolution of real vectors. Genes are (individual, 2, variable): a point, and its step sizes."""

    def encode(self, points: Array, rng: np.random.Generator) -> Array:
        """Step sizes start spread over a decade, because the widths of the wells are not known."""
        steps = self.options.step * 10 ** -rng.random((len(points), 1)) * self.objective.span
        return np.stack([points, steps], axis=1)

    def decode(self, genes: Array) -> Array:
        return genes[:, 0]

    def mutate(self, genes: Array, rng: np.random.Generator) -> Array:
        """Schwefel's self-adaptive mutation of steps s and points x, with standard normal numbers N:

        s_i' = s_i exp(N / sqrt(2 n) + N_i / sqrt(2 sqrt(n))),    x_i' = x_i + s_i' N_i'.
        """
        size, _, n = genes.shape
        shared, own = rng.standard_normal((size, 1)), rng.standard_normal((size, n))
        steps = genes[:, 1] * np.exp(shared / np.sqrt(2 * n) + own / np.sqrt(2 * np.sqrt(n)))
        steps = np.minimum(steps, self.objective.span)
        points = self.objective.reflect(genes[:, 0] + steps * rng.standard_normal((size, n)))
        return np.stack([points, steps], axis=1)


class EvolutionaryProgramming(RealEvolution):
    def breed(self, parents: Population) -> Array:
        return self.mutate(parents.genes, parents.rng)

    def select(self, costs: Array, rng: np.random.Generator) -> Array:
        """Keep those with most wins against random opponents. Cost breaks ties, so the best survives."""
        wins = (costs[:, None] <= rng.choice(costs, (costs.size, self.options.opponents))).sum(axis=1)
        return np.lexsort((costs, -wins))[: costs.size // 2]


class EvolutionStrategy(RealEvolution):
    def breed(self, parents: Population) -> Array:
        """A child takes each variable, with its step size, from either of two random parents."""
        rng, (size, _, n) = parents.rng, parents.genes.shape
        mothers, fathers = parents.genes, parents.genes[rng.permutation(size)]
        return self.mutate(np.where(rng.random((size, 1, n)) < 0.5, mothers, fathers), rng)

    def select(self, costs: Array, rng: np.random.Generator) -> Array:
        return np.argsort(costs, kind="stable")[: costs.size // 2]


EVOLUTION = {
    "binary-ga": Entry(BinaryOptions, BinaryGa),
    "evolutionary-programming": Entry(ProgrammingOptions, EvolutionaryProgramming),
    "evolution-strategy": Entry(StrategyOptions, EvolutionStrategy),
}
