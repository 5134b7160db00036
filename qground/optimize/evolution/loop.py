"""The loop that the evolutionary methods share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field

from qground.optimize.annealing.starts import first_population, spread
from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.optimize.objective import EPSILON, Objective
from qground.optimize.options import Options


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
    lowest: list[float] = field(default_factory=list)  # the cost in each generation
    median: list[float] = field(default_factory=list)


class Evolution(ABC):
    """Breed, evaluate and select, until the better half of the population is alike in cost."""

    def __init__(self, objective: Objective, options: EvolutionOptions, starts: Array | None = None) -> None:
        self.objective, self.options, self.starts = objective, options, starts

    @abstractmethod
    def encode(self, points: Array, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def decode(self, genes: Array) -> Array: ...

    @abstractmethod
    def breed(self, parents: Population) -> Array:
        """The genes of as many children as there are parents."""

    @abstractmethod
    def select(self, costs: Array, rng: np.random.Generator) -> Array:
        """The indices of the half that survives, given the costs of the parents and then the children."""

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
        enough = max(self.objective.resolution or 1e-10 * state.first_spread, EPSILON * abs(lowest))
        most = self.options.generations or 50 * self.objective.low.size
        # Ten generations at least, as on a plateau all are alike before anything has been found.
        state.done = (median - lowest <= enough and len(state.lowest) >= 10) or len(state.lowest) >= most
        state.converged = state.done and math.isfinite(lowest)
        return state

    def trace(self, state: Population) -> dict[str, Array]:
        return {
            "evolution/lowest_energy": np.array(state.lowest),
            "evolution/median_energy": np.array(state.median),
        }
