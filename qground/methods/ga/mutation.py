"""Bumps of every width, at random places where the parent lives."""

from dataclasses import dataclass

import numpy as np

from qground.arrays import Array
from qground.methods.ga.habitat import Habitat, normalised
from qground.methods.ga.kernels import add_bumps
from qground.methods.ga.state import Group

CROSSING_RATE = 0.5  # the share of bumps that are cut from a mate


@dataclass(frozen=True)
class Mutant:
    """A child that is yet to be judged, how far its energy fell, and the work that this took."""

    vector: Array
    fall: float
    work: float


def draw_bumps(places: Array, widest: int, rng: np.random.Generator) -> Array:
    """Rows of (centre, reach, carrier), widest first. Each octave of reaches covers `places` once over."""
    octaves = 2 ** np.arange(min(places.size, widest).bit_length())[::-1]
    counts = -(-places.size // octaves)
    octave, count = np.repeat(octaves, counts), np.repeat(counts, counts)
    stratum = np.arange(octave.size) - np.repeat(np.cumsum(counts) - counts, counts)
    where, stretch, kind = rng.random((3, octave.size))
    centres = places[((stratum + where) * (places.size / count)).astype(int) % places.size]
    reaches = np.minimum(octave * 2**stretch, widest)
    return np.stack([centres, reaches, (kind < CROSSING_RATE) & (octave > 2)], axis=1).astype(np.int64)


class Mutation:
    """psi + a W f, for a smooth window W and the best height a.

    f is the envelope, which makes W f a plain bump, or a mate, which makes this a smooth crossover.
    """

    def __init__(self, habitat: Habitat) -> None:
        self.habitat, form = habitat, habitat.form
        matrix, self.dtype = form.matrix, habitat.mesh.dtype
        self.matrix = (
            matrix.indptr.astype(np.uint32),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(self.dtype),
        )
        self.quartic = np.zeros(0) if form.quartic is None else np.array(form.quartic, float)
        self.x = np.array(habitat.x)
        self.row_length = matrix.nnz / self.x.size

        # How tightly each node is tied to the others, and how far V rises above what the grid can reach.
        ties = abs(matrix)
        ties.setdiag(0)
        self.stiffness = np.maximum(
            ties.sum(axis=1), habitat.functional.energy_scale(habitat.envelope) * 1e-200
        )
        potential = habitat.functional.potential
        wall = np.maximum(potential - (potential + self.stiffness).min(), 0)
        self.envelope = normalised(habitat.envelope * (self.stiffness / (self.stiffness + wall)))

    def inhabited(self, vector: Array, faint: float) -> Array:
        """Whether each node holds more than the energy `faint`."""
        stake = np.abs(vector) ** 2 * self.stiffness
        return stake >= min(faint, stake.max())

    def __call__(
        self, parent: Array, mate: Array, places: Array, within: Array, lower: Group, rng: np.random.Generator
    ) -> Mutant:
        """Try bumps around the nodes `places`, cut off outside the mask `within`, at one evaluation each."""
        habitat, size = self.habitat, self.x.size
        habitat.tally.require(1)
        bumps = draw_bumps(places, (size + 1) // 2 if habitat.ring else size, rng)
        bumps = bumps[: int(min(len(bumps), habitat.tally.remaining - 1))]  # leave one to judge the child
        child = parent.copy()
        fall = self.add(child, bumps, np.stack([self.envelope, mate]) * within, lower)
        habitat.tally.record(len(bumps))
        touched = size + 2 * float(bumps[:, 1].sum())
        return Mutant(child, fall, touched * (self.row_length + len(lower) + 4) + 100 * len(bumps))

    def add(self, child: Array, bumps: Array, carriers: Array, lower: Group) -> float:
        """Run the kernel on `child`, in place."""
        habitat, size = self.habitat, self.x.size
        period = float(habitat.length * habitat.ring)
        levels = lower.energies - habitat.form.offset
        scratch = (
            np.zeros(size, self.dtype),
            np.arange(size, dtype=np.uint32),
            np.zeros((2, len(lower)), self.dtype),
        )
        return add_bumps(
            child, bumps, carriers, self.x, period, self.matrix, self.quartic, lower.vectors, levels, *scratch
        )
