"""The box of interacting particles on an infinite domain: when it must grow, and when that is in vain."""

from dataclasses import replace

import numpy as np

from qground.discretize.adaptive.adapt import adapt
from qground.discretize.adaptive.box import Horizon, closed
from qground.discretize.adaptive.minimum import Minimum
from qground.discretize.elements import Partition, SpectralElements
from qground.optimize.arrays import Array
from qground.problems.particles import SoftCoulomb
from qground.problems.problem import Problem

PATIENCE = 4  # growth of the box, after which a last level above V's far value counts as not bound


def squeezes(problem: Problem, elements: SpectralElements, rows: Array) -> Array:
    """What each wall that stands in for infinity may add to the energy: its force times a distance."""
    slopes = elements.slopes(elements.local_wavefunctions(rows))
    forces = [
        elements.local_kinetic[side, side]
        * (slopes[:, side, side] ** 2).sum()
        / elements.half_widths[side, 0] ** 2
        for side in (0, -1)
    ]
    return np.isinf(problem.domain) * np.array(forces) * np.ptp(elements.partition.edges) / 4


def widened(partition: Partition, sides: Array, even: bool) -> Partition:
    """One more element, a quarter of the box long, on each of the (left, right) `sides`."""
    if not sides.any():
        return partition
    edges, (left, right) = partition.edges, sides | even
    extra = np.ptp(edges) / 4
    return replace(
        partition, edges=np.r_[[edges[0] - extra][: int(left)], edges, [edges[-1] + extra][: int(right)]]
    )


def with_missed_wells(problem: Problem, horizon: Horizon, found: Minimum) -> tuple[Partition, bool] | None:
    """A mesh that also spans the wells beyond the box into which repulsion may push the particles."""
    start, stop = found.elements.partition.edges[[0, -1]]
    level = min(found.functional.last_level(found.vector), horizon.threshold)
    low, wells = horizon.potential < level, np.zeros(0)
    # A well is where V falls again, going outwards from the box.
    for side in (np.flatnonzero(horizon.x < start)[::-1], np.flatnonzero(horizon.x > stop)):
        outwards = horizon.potential[side]
        falling = outwards < np.maximum.accumulate(outwards) - 1e-6 * (level - horizon.potential.min())
        wells = np.r_[wells, horizon.x[side[falling & low[side]]]]
    if not wells.size:
        return None
    margin = (stop - start) / 4
    box = np.clip([min(start, wells.min() - margin), max(stop, wells.max() + margin)], *problem.domain)
    mesh = adapt(closed(problem, (box[0], box[1])), None).hamiltonian
    return mesh.partition, mesh.mirrored


def escaping(problem: Problem, threshold: float, found: Minimum, first_box: Array) -> bool:
    """Whether the box reaches out to where V has levelled off, and the last particle lies above that."""
    if np.ptp(found.elements.partition.edges) <= PATIENCE * np.ptp(first_box):
        return False
    potential = found.elements.potential
    levelled = threshold - potential[[0, -1]][np.isinf(problem.domain)].min() < 0.1 * (
        threshold - potential.min()
    )
    above = found.functional.last_level(found.vector) > threshold
    return bool(levelled and (above or _shedding(problem, found, first_box, threshold)))


def _shedding(problem: Problem, found: Minimum, first_box: Array, threshold: float) -> bool:
    """An LDA anion sheds part of an electron, which binds itself, and so stays below the threshold."""
    electrons, elements = problem.interaction, found.elements
    if not (isinstance(electrons, SoftCoulomb) and electrons.theory == "lda" and electrons.strength):
        return False
    distances = np.abs(elements.mesh.nodes - first_box.mean())
    pull = ((threshold - elements.potential) * distances)[[0, -1]][np.isinf(problem.domain)].max()
    anion = pull / (electrons.bohr * electrons.hartree) < electrons.electrons - 0.5
    return bool(anion and found.functional.populations(found.vector) @ (distances > np.ptp(first_box)) > 0.01)
