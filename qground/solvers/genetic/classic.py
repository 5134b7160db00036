"""The textbook genetic algorithm: truncation selection, smooth crossover and blind bump mutation."""

from collections.abc import Callable

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.genetic.habitat import Habitat
from qground.solvers.genetic.state import Group, Search

CROSSOVER_RATE = 0.99


class Classic:
    """Keep the better half, and refill the rest in pairs from random survivors."""

    def __init__(self, habitat: Habitat) -> None:
        self.habitat = habitat

    def prepare(self, announce: Callable[[str], None]) -> None:
        """Each operator is one array expression over a whole generation, so nothing is compiled."""

    @property
    def envelope(self) -> Array:
        """What turns a function on the nodes into a vector that fits the boundaries."""
        return self.habitat.envelope

    def breed(self, search: Search, lower: Group, rng: np.random.Generator) -> None:
        """Advance `search` by one generation."""
        size = len(search.family)
        survivors = search.family[: size // 2]
        vacancies = size - len(survivors)
        pairs = (vacancies + 1) // 2
        first = rng.integers(len(survivors), size=pairs)
        second = (first + rng.integers(1, len(survivors), size=pairs)) % len(survivors)
        couples = survivors.vectors[np.stack([first, second], axis=1)]
        crossing = rng.random(pairs) < CROSSOVER_RATE
        couples[crossing] = self.crossed(couples[crossing], rng)
        couples[~crossing] = self.mutated(couples[~crossing], rng)
        children = self.habitat.judge(couples.reshape(2 * pairs, -1)[:vacancies], lower)
        search.family = (survivors + children).ranked()

    def crossed(self, couples: Array, rng: np.random.Generator) -> Array:
        """S psi1 + (1 - S) psi2 and its mirror, S = (1 + tanh((x - p)/w))/2. Axes: (couple, 2, node)."""
        habitat, shape = self.habitat, (len(couples), 1, 1)
        place = rng.uniform(habitat.start, habitat.stop, shape)
        width = rng.uniform(0.175, 0.225, shape) * habitat.length
        step = (1 + np.tanh((habitat.x - place) / width)) / 2
        return step * couples + (1 - step) * couples[:, ::-1]

    def mutated(self, couples: Array, rng: np.random.Generator) -> Array:
        """psi + A exp(-((x - p)/w)^2) (x - a)(b - x): narrow for one child, wide for the other."""
        habitat, shape = self.habitat, (len(couples), 2, 1)
        height = rng.uniform(-0.05, 0.05, shape)
        places = rng.uniform(habitat.start, habitat.stop, 2 * len(couples))
        width = np.array([[0.03], [0.1]]) * habitat.length * rng.uniform(0.5, 1.5, shape)
        bump = np.exp(-((habitat.distance(places).reshape(couples.shape) / width) ** 2))
        return couples + height * bump * habitat.envelope
