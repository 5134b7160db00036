"""The default preset: the classic operators, with every amplitude chosen by matrix elements."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from qground.arrays import Array
from qground.methods.compiled import warm_up
from qground.methods.ga.crossover import best_combination
from qground.methods.ga.habitat import Habitat
from qground.methods.ga.mutation import Mutation
from qground.methods.ga.niches import Niches
from qground.methods.ga.starts import bells
from qground.methods.ga.state import Group, Search

NO_GAIN = 1e-12  # of the problem's scale of energy
MOST_PARENTS = 16
PATIENCE = 30  # a settler stays while this many generations like its last would give it the lead
EPSILON = float(np.finfo(float).eps)


class Tuned:
    """A family gathers the best of all into one heir and mutates it, while settlers try the other wells."""

    def __init__(self, habitat: Habitat) -> None:
        self.habitat = habitat

    @cached_property
    def mutation(self) -> Mutation:
        return Mutation(self.habitat)

    @property
    def envelope(self) -> Array:
        """What turns a function on the nodes into a vector that fits the boundaries and avoids walls."""
        return self.mutation.envelope

    def prepare(self, announce: Callable[[str], None]) -> None:
        one = self.envelope[None]
        nothing = np.zeros((0, 3), np.int64), one, Group(one[:0], np.zeros(0))
        warm_up(lambda: self.mutation.add(self.envelope.copy(), *nothing), announce)

    def breed(self, search: Search, lower: Group, rng: np.random.Generator) -> None:
        """Advance `search` by one generation."""
        habitat, before = self.habitat, search.population[:1]
        size = len(search.family) + len(search.settlers)
        scale = habitat.functional.energy_scale(before.vectors[0])
        energy = self.one_body_energy(before)
        niches = Niches(habitat, energy)
        heir = self.heir(search, niches, scale, lower)
        faint = 1e-4 * scale * np.clip(search.progress, NO_GAIN, 1) / habitat.x.size

        retired = self.tend_settlers(search, niches, heir, scale, lower, rng)
        unexplored = self.send_settlers(search, niches, heir, size // 2, lower, rng)

        room = size - len(search.settlers)
        brood = max(room // 2, room - len(search.family) - len(retired))
        places = np.flatnonzero(self.mutation.inhabited(heir.vectors[0], faint))
        children, fall = heir[:0], 0.0
        for _ in range(brood):
            mutant = self.mutation(heir.vectors[0], heir.vectors[0], places, np.True_, lower, rng)
            children += habitat.judge(mutant.vector[None], lower)
            fall, search.work = max(fall, mutant.fall), search.work + mutant.work
        elders = (search.family + retired).ranked()[: room - brood]
        search.family = (children + elders).ranked()

        rounding = 16 * EPSILON * abs(before.energies[0])
        search.progress = max(fall, before.energies[0] - heir.energies[0] - rounding) / scale
        searching = search.progress > NO_GAIN or unexplored or len(search.settlers) or len(retired)
        search.calm = 0 if searching else search.calm + 1
        parents = min(size, MOST_PARENTS) + niches.count
        search.work += 2e6 + habitat.x.size * parents * (parents + self.mutation.row_length + 60)

    def one_body_energy(self, leader: Group) -> float:
        """The leader's energy, less any attraction, which can put it below all of V."""
        quartic = self.habitat.form.quartic
        attraction = 0.0 if quartic is None else min(quartic @ np.abs(leader.vectors[0]) ** 4, 0.0)
        return float(leader.energies[0] - attraction)

    def heir(self, search: Search, niches: Niches, scale: float, lower: Group) -> Group:
        """The best combination of the fittest; then that of its pieces, one a niche, and the settlers."""
        population = search.population
        # An energy far above the others' would drown their differences in rounding.
        ceiling = population.energies[0] + 1e6 * scale
        parents = population.vectors[population.energies < ceiling][:MOST_PARENTS]
        heir = self.crossed(population[:1], parents[1:], lower)
        if niches.count > 1:
            settlers = search.settlers.vectors[search.settlers.energies < ceiling]
            heir = self.crossed(heir, np.vstack([niches.pieces(heir.vectors[0]), settlers]), lower)
        return heir

    def crossed(self, leader: Group, parents: Array, lower: Group) -> Group:
        child = best_combination(self.habitat, leader.vectors[0], parents, lower)
        rounding = 16 * EPSILON * abs(leader.energies[0])
        return child if child.energies[0] <= leader.energies[0] + rounding else leader

    def tend_settlers(
        self,
        search: Search,
        niches: Niches,
        heir: Group,
        scale: float,
        lower: Group,
        rng: np.random.Generator,
    ) -> Group:
        """Mutate each settler within its niche. Return those that have converged or can't win."""
        settlers, staying = heir[:0], np.zeros(len(search.homes), bool)
        for index, (vector, home) in enumerate(zip(search.settlers.vectors, search.homes, strict=True)):
            within = niches.surroundings(niches.labels[home])
            places = np.flatnonzero(self.mutation.inhabited(vector * within, 1e-12 * scale) & within)
            mutant = self.mutation(vector, vector, places, within, lower, rng)
            settlers += self.habitat.judge(mutant.vector[None], lower)
            behind = settlers.energies[-1] - heir.energies[0]
            staying[index] = mutant.fall > max(behind / PATIENCE, NO_GAIN * scale)
            search.work += mutant.work
        search.settlers = settlers[staying]
        search.homes = [home for home, stays in zip(search.homes, staying, strict=True) if stays]
        return settlers[~staying]

    def send_settlers(
        self, search: Search, niches: Niches, heir: Group, most: int, lower: Group, rng: np.random.Generator
    ) -> bool:
        """Put a random Gaussian in the niches where nobody has been. Return whether there were any."""
        habitat, potential = self.habitat, self.habitat.functional.potential
        if (
            niches.count > search.niches
        ):  # a niche has split, and an earlier visit may have been to either part
            search.visited = list(search.homes)
        search.niches = niches.count
        empty = niches.shares(heir.vectors[0]) < 1e-3 / niches.count
        empty[niches.labels[search.visited]] = False
        for niche in np.flatnonzero(empty)[: most - len(search.homes)]:
            floor = niches.floor(niche)
            home = int(floor[potential[floor].argmin()])
            extent = habitat.mesh.weights[habitat.mesh.free][floor].sum()
            centre = habitat.x[[home]] + extent * rng.uniform(-0.1, 0.1)
            bell = bells((habitat.distance(centre) / (extent * rng.uniform(0.4, 0.8))) ** 2)
            search.settlers += habitat.judge(bell * self.envelope * niches.surroundings(niche), lower)
            search.homes.append(home)
            search.visited.append(home)
        return bool(empty.any())
