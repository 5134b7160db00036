"""The mesh that refinement starts from, found from V alone. That costs far less than solving."""

import numpy as np

from qground.discretize.adaptive.indicators import wkb_pieces
from qground.discretize.adaptive.sketch import rough_level, sketch
from qground.discretize.adaptive.splitting import split
from qground.discretize.adaptive.survey import Clues, Survey, first_partition
from qground.discretize.elements import Partition, SpectralElements
from qground.optimize.arrays import Array
from qground.problems.problem import Problem
from qground.solvers.cg.state import Guess

ORDER = 16
MOST_ELEMENTS = 12_000
MOST_PASSES = 80


def first_mesh(
    problem: Problem, scan: Survey, clues: Clues, tolerance: float | None, threshold: float
) -> tuple[SpectralElements, Guess | None]:
    """Sketched in one go for a plain V, with a guess of the ground state; else cut and cut again."""
    plain = not (clues.closer or scan.features or len(problem.breakpoints))
    if not (plain and (drawn := sketch(problem, scan, tolerance))):
        fine = SpectralElements(problem, first_partition(problem, scan, clues), ORDER)
        return _resolve_wells(fine, scan, threshold), None
    fine = SpectralElements(problem, Partition(drawn.edges), ORDER)
    if problem.states > 1:
        return fine, None
    vector: Array = fine.mesh.vectors(np.exp(-np.interp(fine.mesh.nodes, drawn.x, drawn.decay))).astype(
        fine.mesh.dtype
    )
    return fine, Guess(np.array([drawn.level]), vector[None], np.array([0.6 * (drawn.level - fine.floor)]))


def _resolve_wells(hamiltonian: SpectralElements, scan: Survey, threshold: float) -> SpectralElements:
    problem = hamiltonian.problem
    for _ in range(MOST_PASSES):
        kinetic = float(hamiltonian.local_kinetic.min())
        inner = np.s_[:, 1:-1]
        level = rough_level(
            hamiltonian.local_potential[inner], hamiltonian.local_weights[inner], kinetic, problem.states
        )
        pieces = wkb_pieces(hamiltonian, scan, min(level, threshold))
        partition = split(hamiltonian, pieces, scan.even) if pieces.max() > 1 else None
        if partition is None or partition.edges.size > MOST_ELEMENTS:
            break
        hamiltonian = SpectralElements(problem, partition, ORDER)
    return hamiltonian
