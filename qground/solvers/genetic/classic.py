"""The textbook genetic algorithm: truncation selection, smooth crossover and random bump mutation.

Its constants are those of the fixed recipe in docs/ga.md, and are not tuned. Widths are fractions of L.
"""

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.genetic.population import Preset, Search, joined

CROSSOVER_RATE = 0.99  # the other pairs mutate
STEP_WIDTHS = (0.175, 0.225)  # the range of w in a crossover
BUMP_HEIGHT = 0.05  # the largest |A| in a mutation
BUMP_WIDTHS, WIDTH_FACTORS = (0.03, 0.1), (0.5, 1.5)  # w for each child, and the range of a factor on it
CHILD_PRICE = 2.0  # the work of building one, from the passes over its nodes


class Classic(Preset):
    def breed(self, search: Search, rng: np.random.Generator) -> None:
        """Keep the better half, and refill the rest in pairs from random survivors."""
        if len(search.main) == 1:  # a control: the best of the individual and its two mutants
            mutants = self.mutated(search.main.vectors[None, [0, 0]], rng)[0]
            search.main = joined(search.main, self.evaluate(mutants, search.lower, CHILD_PRICE)).ranked()[:1]
            return
        survivors = search.main[: len(search.main) // 2]
        vacancies = len(search.main) - len(survivors)
        pairs = (vacancies + 1) // 2
        first = rng.integers(len(survivors), size=pairs)
        second = (first + rng.integers(1, len(survivors), size=pairs)) % len(survivors)
        couples = survivors.vectors[np.stack([first, second], axis=1)]
        crossing = rng.random(pairs) < CROSSOVER_RATE * self.crosses
        couples[crossing] = self.crossed(couples[crossing], rng)
        couples[~crossing] = self.mutated(couples[~crossing], rng)
        children = self.evaluate(couples.reshape(2 * pairs, -1)[:vacancies], search.lower, CHILD_PRICE)
        search.main = joined(survivors, children).ranked()

    def crossed(self, couples: Array, rng: np.random.Generator) -> Array:
        """S psi1 + (1 - S) psi2 and its mirror, S = (1 + tanh((x - p)/w))/2. Axes: (couple, 2, node)."""
        place = rng.uniform(self.start, self.stop, (len(couples), 1, 1))
        width = rng.uniform(*STEP_WIDTHS, place.shape) * self.length
        step = (1 + np.tanh((self.x - place) / width)) / 2
        return step * couples + (1 - step) * couples[:, ::-1]

    def mutated(self, couples: Array, rng: np.random.Generator) -> Array:
        """psi + A exp(-((x - p)/w)^2) (x - a)(b - x): narrow for one child, wide for the other."""
        height = rng.uniform(-BUMP_HEIGHT, BUMP_HEIGHT, (len(couples), 2, 1))
        places = rng.uniform(self.start, self.stop, height.size)
        width = np.array(BUMP_WIDTHS)[:, None] * self.length * rng.uniform(*WIDTH_FACTORS, height.shape)
        bump = np.exp(-((self.distance(places).reshape(couples.shape) / width) ** 2))
        return couples + height * bump * self.envelope
