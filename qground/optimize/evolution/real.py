"""Evolution of real vectors. Genes are (individual, 2, variable): a point, and its step sizes."""

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.evolution.loop import Evolution, EvolutionOptions, Population


class StrategyOptions(EvolutionOptions):
    """An evolution strategy: pairs recombine, mutate by self-adapted steps, and the best half survives."""

    step: float = Field(0.03, gt=0, le=1, description="The largest first step, as a fraction of the range.")


class ProgrammingOptions(StrategyOptions):
    """Evolutionary programming: each parent makes one mutated child, and tournaments halve the pool."""

    opponents: int = Field(10, ge=1, le=1000, description="How many rivals each meets in the tournament.")


class RealEvolution(Evolution):
    options: StrategyOptions

    def encode(self, points: Array, rng: np.random.Generator) -> Array:
        """Step sizes start spread over a decade, as the wells' widths are not known."""
        steps = self.options.step * 10 ** -rng.random((len(points), 1)) * self.objective.span
        return np.stack([points, steps], axis=1)

    def decode(self, genes: Array) -> Array:
        return genes[:, 0]

    def mutate(self, genes: Array, rng: np.random.Generator) -> Array:
        """s_i' = s_i exp(N / sqrt(2 n) + N_i / sqrt(2 sqrt(n))) and x_i' = x_i + s_i' N_i', with normal N."""
        size, _, n = genes.shape
        shared, own = rng.standard_normal((size, 1)), rng.standard_normal((size, n))
        steps = genes[:, 1] * np.exp(shared / np.sqrt(2 * n) + own / np.sqrt(2 * np.sqrt(n)))
        steps = np.minimum(steps, self.objective.span)
        return np.stack(
            [self.objective.reflect(genes[:, 0] + steps * rng.standard_normal((size, n))), steps], axis=1
        )


class EvolutionaryProgramming(RealEvolution):
    options: ProgrammingOptions

    def breed(self, parents: Population) -> Array:
        return self.mutate(parents.genes, parents.rng)

    def select(self, costs: Array, rng: np.random.Generator) -> Array:
        """Those with most wins against random opponents. Cost breaks ties, so the best always survives."""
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
