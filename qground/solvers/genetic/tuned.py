"""The default preset: the classic operators, with every amplitude chosen by matrix elements."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.compiled import warm_up
from qground.solvers.genetic.crossover import best_combinations, orthonormal_basis
from qground.solvers.genetic.habitat import Habitat, normalised, without
from qground.solvers.genetic.mutation import Mutation, Sites
from qground.solvers.genetic.niches import Niches
from qground.solvers.genetic.starts import bells
from qground.solvers.genetic.state import Group, Search

NO_GAIN = 1e-12  # of the problem's scale of energy
ROUNDING = 16 * float(np.finfo(float).eps)  # of an energy
MOST_PARENTS = 16
PATIENCE = 30  # a settler stays while this many generations like its last would give it the lead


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
        def exercise() -> None:
            one = self.envelope[None]
            self.mutation.add(one[0], np.zeros((0, 3), np.int64), one, Group(one[:0], np.zeros(0)))
            self.mutation.links.between(one)

        warm_up(exercise, announce)

    def breed(self, search: Search, lower: Group, rng: np.random.Generator) -> None:
        """Advance `search` by one generation."""
        Generation(self.mutation, search, lower, rng).run()


class Generation:
    """One round of crossover, mutation and selection. It changes `search` in place."""

    def __init__(self, mutation: Mutation, search: Search, lower: Group, rng: np.random.Generator) -> None:
        self.mutation, self.search, self.lower, self.rng = mutation, search, lower, rng
        self.habitat = habitat = mutation.habitat
        population = search.population
        self.size, self.leader = len(population), population[:1]
        vector, energy = population.vectors[0], float(population.energies[0])
        self.scale = habitat.functional.energy_scale(vector)
        self.rounding = ROUNDING * abs(energy)
        # A repulsion fills wells up to the chemical potential; an attraction can put E below all of V.
        quartic = mutation.links.quartic
        interaction = 0.0 if quartic is None else quartic @ np.abs(vector) ** 4
        self.niches = Niches(habitat, energy + abs(interaction))
        # Early bursts are sparse: fine detail is wasted on a state that has yet to find its shape.
        self.most_bumps = 8 * 4 ** min(search.generation, 16)

    def run(self) -> None:
        search = self.search
        heir, second = self.gather()
        retired = self.tend_settlers(heir)
        unexplored = self.send_settlers(heir)
        search.runner_up = self.runner_up(heir, second)

        room = self.size - len(search.settlers) - len(search.runner_up)
        elders = (search.family + retired).ranked()[: room // 2]
        sites = self.sites(heir.vectors[0])
        brood = [self.mutated(heir.vectors[0], sites, self.lower) for _ in range(room - len(elders))]
        search.family = Group.joined([*(child for child, _ in brood), elders]).ranked()

        inherited = self.leader.energies[0] - heir.energies[0] - self.rounding
        search.progress = float(max(inherited, *(fall for _, fall in brood))) / self.scale
        exploring = unexplored or len(search.settlers) or len(retired) or sites.centres.size > sites.most
        search.calm = 0 if exploring or search.progress > NO_GAIN else search.calm + 1

    def sites(self, vector: Array) -> Sites:
        """Bumps reach further into the tails as the gains shrink."""
        faint = 1e-4 * self.scale * min(max(self.search.progress, NO_GAIN), 1)
        return Sites(self.mutation.inhabited(vector, faint), self.most_bumps)

    def mutated(self, parent: Array, sites: Sites, lower: Group) -> tuple[Group, float]:
        mutant = self.mutation(parent, sites, lower, self.rng)
        self.search.work += mutant.work
        return mutant.individual, mutant.fall

    def crossed(self, leader: Group, parents: Array) -> tuple[Group, Array]:
        """The best combination, unless the leader is better still; and the second best, if there is one."""
        basis = orthonormal_basis(leader.vectors[0], parents, self.lower.vectors)
        self.habitat.counter.require(len(basis))
        children, second = best_combinations(self.mutation.links, basis)
        self.habitat.counter.record(len(basis))
        per_number = 30 + self.mutation.links.row_length + (len(parents) + len(self.lower)) / 4
        self.search.work += 1e6 + parents.nbytes / 8 * per_number + 2 * len(parents) ** 3
        best = self.habitat.judge(children, self.lower).ranked()[:1]
        return best if best.energies[0] <= leader.energies[0] + self.rounding else leader, second

    def gather(self) -> tuple[Group, Array]:
        """Cross the fittest; then cross that child's pieces, one for each niche, with the settlers."""
        search = self.search
        # An energy far above the others' would drown their differences in rounding.
        ceiling = self.leader.energies[0] + 1e6 * self.scale
        parents = search.family[:MOST_PARENTS] + search.runner_up + search.settlers
        heir, second = self.crossed(self.leader, parents.vectors[parents.energies < ceiling])
        if self.niches.count > 1:
            settlers = search.settlers.vectors[search.settlers.energies < ceiling]
            heir, _ = self.crossed(heir, np.vstack([self.niches.pieces(heir.vectors[0]), settlers]))
        return heir, second

    def runner_up(self, heir: Group, second: Array) -> Group:
        """Mutate the second best, orthogonal to the heir. Only with it can crossover split a close pair.

        An interaction can instead lock two wells in opposite signs, so there |heir| takes turns with it.
        """
        vector = heir.vectors[0]
        if self.mutation.links.quartic is not None and np.isrealobj(vector) and self.search.generation % 2:
            return self.mutated(np.abs(vector), self.sites(vector), self.lower)[0]
        lower = self.lower + heir
        second = without(second, lower.vectors)
        if np.linalg.norm(second) < 1e-3:
            return heir[:0]
        parent = normalised(second[0])
        return self.mutated(parent, self.sites(parent), lower)[0]

    def tend_settlers(self, heir: Group) -> Group:
        """Mutate each settler within its niche. Return those that have converged or can't win."""
        search, niches = self.search, self.niches
        settlers, staying = heir[:0], np.zeros(len(search.homes), bool)
        for index, (vector, home) in enumerate(zip(search.settlers.vectors, search.homes, strict=True)):
            within = niches.surroundings(niches.labels[home])
            centres = self.mutation.inhabited(vector, 1e-8 * self.scale, within)
            child, fall = self.mutated(vector, Sites(centres, centres.size, within), self.lower)
            behind = child.energies[0] - heir.energies[0]
            staying[index] = fall > max(behind / PATIENCE, NO_GAIN * self.scale)
            settlers += child
        search.settlers = settlers[staying]
        search.homes = [home for home, stays in zip(search.homes, staying, strict=True) if stays]
        return settlers[~staying]

    def send_settlers(self, heir: Group) -> bool:
        """Put a random Gaussian in the niches where nobody has been. Return whether there were any."""
        search, niches, habitat = self.search, self.niches, self.habitat
        if niches.count > search.niches:  # a niche has split, and a visit may have been to either part
            search.visited = list(search.homes)
        search.niches = niches.count
        empty = niches.shares(heir.vectors[0]) < 1e-3 / niches.count
        empty[niches.labels[search.visited]] = False
        for niche in np.flatnonzero(empty)[: self.size // 2 - len(search.homes)]:
            home, extent = niches.floor(niche)
            centre = habitat.x[[home]] + extent * self.rng.uniform(-0.1, 0.1)
            bell = bells((habitat.distance(centre) / (extent * self.rng.uniform(0.4, 0.8))) ** 2)
            vector = bell * self.mutation.envelope * niches.surroundings(niche)
            search.settlers += habitat.judge(vector, self.lower)
            search.homes.append(home)
            search.visited.append(home)
        return bool(empty.any())
