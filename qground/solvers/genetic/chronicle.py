"""What is stored of the population's past."""

import numpy as np

from qground.discretize.mesh import Mesh
from qground.discretize.record import Record
from qground.solvers.genetic.state import Chronicle, Group

SNAPSHOT_NUMBERS = 500_000  # room for the snapshots between the first and the last
MOST_BETWEEN = 6


def note(chronicle: Chronicle, generation: int, population: Group) -> None:
    """Add a generation. Snapshots are spaced geometrically, and thinned so that memory stays flat."""
    if generation == len(chronicle.energies):
        chronicle.energies = np.vstack([chronicle.energies, np.zeros_like(chronicle.energies)])
    chronicle.energies[generation] = population.energies

    room = min(max(SNAPSHOT_NUMBERS // population.vectors.size, 1), MOST_BETWEEN)
    while chronicle.ratio**room < generation:
        chronicle.ratio **= 2
    wanted = {0, *(chronicle.ratio**power for power in range(room))}
    earlier = zip(chronicle.snapshot_generations, chronicle.snapshots, strict=True)
    kept = {when: vectors for when, vectors in earlier if when in wanted} | {generation: population.vectors}
    chronicle.snapshot_generations, chronicle.snapshots = list(kept), list(kept.values())


def records(chronicle: Chronicle, mesh: Mesh) -> dict[str, Record]:
    """The datasets under population/."""
    rows = chronicle.snapshot_generations[-1] + 1
    wavefunctions = mesh.wavefunctions(np.array(chronicle.snapshots))
    return {
        "population/generation": Record(np.arange(rows), ("generation",)),
        "population/energies": Record(chronicle.energies[:rows], ("generation", "individual"), "energy"),
        "population/snapshot": Record(np.array(chronicle.snapshot_generations), ("snapshot",)),
        "population/wavefunctions": Record(wavefunctions, ("snapshot", "individual", "x"), "amplitude"),
    }
