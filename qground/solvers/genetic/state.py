"""All that changes while a population evolves."""

from dataclasses import dataclass, field

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import State


@dataclass
class Group:
    """Normalised vectors (individual, node) and their energies."""

    vectors: Array
    energies: Array

    def __len__(self) -> int:
        return len(self.energies)

    def __getitem__(self, which: slice | Array) -> "Group":
        return Group(self.vectors[which], self.energies[which])

    def __add__(self, other: "Group") -> "Group":
        return Group.joined([self, other])

    @staticmethod
    def joined(groups: "list[Group]") -> "Group":
        vectors = np.concatenate([group.vectors for group in groups])
        return Group(vectors, np.concatenate([group.energies for group in groups]))

    def ranked(self) -> "Group":
        """Lowest energy first."""
        return self[np.argsort(self.energies, kind="stable")]


@dataclass
class Search:
    """The search for one state. The classic preset uses only `family` and `generation`."""

    family: Group  # ranked; they compete with each other
    settlers: Group  # each evolves alone in a niche, sheltered from selection
    runner_up: Group  # one individual, also sheltered, that evolves orthogonal to the best
    generation: int = 0
    homes: list[int] = field(default_factory=list)  # a node in each settler's niche
    visited: list[int] = field(default_factory=list)  # every node that has been a home
    niches: int = 0  # how many there were in the last generation
    progress: float = 1.0  # the last generation's fall in energy, over the problem's scale of energy
    calm: int = 0  # generations in a row that found nothing to gain and nowhere to look
    work: float = 0.0  # roughly, in multiplications

    @property
    def population(self) -> Group:
        sheltered = self.settlers + self.runner_up
        return (self.family + sheltered).ranked() if len(sheltered) else self.family


@dataclass
class Chronicle:
    """The ground state's search: every generation's energies, and some generations' vectors."""

    energies: Array  # (generation, individual), with spare rows at the end
    snapshots: list[Array] = field(default_factory=list)
    snapshot_generations: list[int] = field(default_factory=list)  # the last is the latest generation
    ratio: int = 2  # the others are 0 and the powers of this


@dataclass(kw_only=True)
class Evolution(State):
    """The states found so far, and the search for the next."""

    found: Group
    search: Search
    chronicle: Chronicle
    gave_up: bool = False  # on some state
