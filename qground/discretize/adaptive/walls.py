"""A warning for a finite domain whose walls squeeze the states of a well."""

import numpy as np

from qground.discretize.adaptive.levels import Refined
from qground.discretize.hamiltonian import expectation
from qground.optimize.arrays import Array
from qground.problems.problem import Problem


def wall_warnings(problem: Problem, refined: Refined, tolerances: Array, fix: str) -> list[str]:
    """Moving a wall out by dx lowers a level by c psi'^2 dx, and psi' dies off within 1 / (2 kappa).

    A wall counts as cutting a well where V, rising towards it, is above the state's mean V. The wall of
    the half line is taken as meant.
    """
    hamiltonian, energies, vectors = refined.hamiltonian, refined.levels.outermost, refined.levels.vectors
    beside_walls = hamiltonian.bands[0, [0, -1]].real - hamiltonian.potential[[0, -1]]
    if (1e6 * np.abs(vectors[:, [0, -1]]) ** 2 @ beside_walls < tolerances).all():  # as a rule
        return []
    means = expectation(hamiltonian.potential, vectors)
    slopes = hamiltonian.slopes(hamiltonian.local_wavefunctions(vectors))
    warnings = []
    for side, inward in ((0, 1), (-1, -1)):
        end, potential = problem.domain[side], hamiltonian.local_potential[side, ::inward]
        if (
            problem.boundary[side] != "dirichlet"
            or np.isinf(end)
            or (end == 0 and np.isinf(problem.domain).any())
        ):
            continue
        depths = potential[1] - means
        if potential[1] < potential[2] - 1e-3 * abs(depths[0]) or end in hamiltonian.partition.walls:
            continue
        kinetic = hamiltonian.local_kinetic[side, side]
        forces = kinetic * np.abs(slopes[:, side, side] / hamiltonian.half_widths[side, 0]) ** 2
        raised = forces / (2 * np.sqrt(np.maximum(potential[1] - energies, hamiltonian.softest) / kinetic))
        raised = np.minimum(raised, energies - means)
        squeezed = np.flatnonzero(
            (raised > tolerances) & (depths > 1e-3 * (energies - means) + refined.errors)
        )
        if squeezed.size:
            first = squeezed[0]
            others = f" (and {squeezed.size - 1} more)" if squeezed.size > 1 else ""
            warnings.append(
                f"The wall at x = {end:g} raises E{first}{others} by roughly {raised[first]:.0e}. "
                f"If that wall isn't physical, {fix}."
            )
    return warnings
