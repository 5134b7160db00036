"""Bumps of every width, at random places where the parent lives."""

from dataclasses import dataclass

import numpy as np

from qground.optimize.arrays import Array
from qground.solvers.genetic.habitat import Habitat, normalised
from qground.solvers.genetic.kernels import add_bumps
from qground.solvers.genetic.links import Links
from qground.solvers.genetic.state import Group

CARRIED_BY_PARENT = 0.5  # the share of the wider bumps


@dataclass(frozen=True)
class Sites:
    """Where a burst of bumps may fall."""

    centres: Array  # nodes
    most: int  # bumps in one octave of widths
    within: Array | bool = True  # bumps are cut off outside this mask


@dataclass(frozen=True)
class Mutant:
    """A child, how far its energy fell, and the work that this took."""

    individual: Group
    fall: float
    work: float


def draw_bumps(sites: Sites, widest: int, rng: np.random.Generator) -> Array:
    """Rows of (centre, reach, carrier), widest first. Each octave of reaches covers the sites once over."""
    nodes = sites.centres.size
    octaves = 2 ** np.arange(min(nodes, widest).bit_length())[::-1]
    counts = np.minimum(-(-nodes // octaves), sites.most)
    octave, count = np.repeat(octaves, counts), np.repeat(counts, counts)
    stratum = np.arange(octave.size) - np.repeat(np.cumsum(counts) - counts, counts)
    where, stretch, kind = rng.random((3, octave.size))
    centres = sites.centres[((stratum + where) * (nodes / count)).astype(int) % nodes]
    reaches = np.minimum(octave * 2**stretch, widest)
    return np.stack([centres, reaches, (kind < CARRIED_BY_PARENT) & (octave > 2)], axis=1).astype(np.int64)


class Mutation:
    """psi + a W f, for a smooth window W and the best height a.

    The carrier f is the envelope, for a plain bump, or the parent, whose bumps follow its own decay.
    """

    def __init__(self, habitat: Habitat) -> None:
        self.habitat, self.links = habitat, Links(habitat.functional)
        self.x = np.array(habitat.x)  # contiguous, as the kernel is compiled for that
        kinetic, potential = self.links.kinetic, habitat.functional.potential
        self.stiffness = kinetic + np.maximum(potential - (potential + kinetic).min(), 0)
        # The envelope fades where V outweighs any kinetic energy, and is zero inside a hard wall.
        softness = kinetic / self.stiffness
        self.envelope = normalised(habitat.envelope * np.where(softness > 1e-16, softness, 0))

    def inhabited(self, vector: Array, faint: float, within: Array | bool = True) -> Array:
        """The nodes at which more than the energy `faint` is at stake, in all."""
        stake = np.where(within, np.abs(vector) ** 2 * self.stiffness, -1)
        return np.flatnonzero(stake >= min(faint / stake.size, stake.max()))

    def __call__(self, parent: Array, sites: Sites, lower: Group, rng: np.random.Generator) -> Mutant:
        """Try a burst of bumps, at one evaluation each, keeping orthogonal to the `lower` states."""
        habitat, size = self.habitat, self.x.size
        habitat.counter.require(1)
        bumps = draw_bumps(sites, (size + 1) // 2 if habitat.ring else size, rng)
        bumps = bumps[: int(min(len(bumps), habitat.counter.remaining - 1))]  # leave one to judge the child
        child, fall = self.add(parent, bumps, np.stack([self.envelope, parent]) * sites.within, lower)
        habitat.counter.record(len(bumps))
        touched = size + float(np.minimum(2 * bumps[:, 1], size).sum())
        work = touched * (self.links.row_length + len(lower) + 4) + 60 * (len(bumps) + size) + 2e5
        return Mutant(habitat.judge(child[None], lower), fall, work * child.itemsize / 8)

    def add(self, parent: Array, bumps: Array, carriers: Array, lower: Group) -> tuple[Array, float]:
        """Run the kernel. Returns the child, and the fall in energy."""
        links, root, size = self.links, self.links.root_weights, self.x.size
        psi = parent / root
        fall = add_bumps(
            psi,
            bumps,
            carriers / root,
            self.x,
            float(self.habitat.length * self.habitat.ring),
            links.arrays,
            np.zeros(0) if links.quartic is None else links.quartic * root**4,
            lower.vectors * root,
            lower.energies - links.zero,
            np.zeros_like(psi),
            np.arange(size, dtype=np.uint32),
            np.zeros((2, len(lower)), psi.dtype),
        )
        return psi * root, fall
