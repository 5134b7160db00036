"""The genetic algorithm on bit strings."""

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.evolution.loop import Evolution, EvolutionOptions, Population


class BinaryOptions(EvolutionOptions):
    """A genetic algorithm on bit strings: roulette selection, one-point crossover and bit flips."""

    bits: int = Field(20, ge=1, le=52, description="Bits for each variable.")
    crossover: float = Field(0.6, ge=0, le=1, description="The chance that a pair swaps tails.")
    mutation: float = Field(0.01, ge=0, le=1, description="The chance that a bit flips.")


class BinaryGa(Evolution):
    """Each variable is a Gray code over its range, so that neighbouring values are one flip apart."""

    options: BinaryOptions

    def encode(self, points: Array, rng: np.random.Generator) -> Array:
        fractions = ((points - self.objective.region[0]) / self.objective.span).clip(0, 1)
        whole = np.rint(fractions * (2**self.options.bits - 1)).astype(np.int64)[..., None]
        gray = (whole ^ (whole >> 1)) >> np.arange(self.options.bits)[::-1]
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
    """Each one's share of the wheel goes as the number that cost as much or more, in any units."""
    fitness = costs.size - np.searchsorted(np.sort(costs), costs)
    return fitness / fitness.sum()
