"""cg against the eigensolvers that a physicist would use instead."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal

import qground
from benchmarks import xenon
from benchmarks.timing import Row, race, require


def ground_energy(problem) -> float:
    return qground.solve(problem, methods=["cg"], check=False).energies[0]


def million_points() -> Iterator[Row]:
    points = 1_000_001

    def tridiagonal() -> float:
        x, step = np.linspace(*xenon.DOMAIN, points, retstep=True)
        diagonal = 1 / step**2 + xenon.potential(x[1:-1])
        return eigh_tridiagonal(
            diagonal, np.full(points - 3, -0.5 / step**2), select="i", select_range=(0, 0)
        )[0][0]

    require(ground_energy(xenon.problem(points)) - xenon.ON_GRID[points], 1e-10, "cg")
    note = f"its eigenvalue is off by {abs(tridiagonal() - xenon.ON_GRID[points]):.0e}"
    times = race(lambda: ground_energy(xenon.problem(points)), tridiagonal, 7)
    yield Row("Xe on 1,000,001 points, to 1e-10", "`eigh_tridiagonal`", *times, note)


def slise(potential, domain, tolerance: float) -> float:
    """pyslise solves -psi'' + V psi = E psi. Each end is given as (psi, psi')."""
    from pyslise import Pyslise

    return Pyslise(potential, *domain, tolerance=tolerance).eigenvaluesByIndex(0, 1, (0, 1))[0][1]


def adaptive_xenon() -> Iterator[Row]:
    def peer() -> float:
        return slise(lambda x: 2 * xenon.scalar_potential(x), xenon.DOMAIN, 1e-10) / 2

    require(ground_energy(xenon.problem()) - xenon.CONTINUUM, 1e-10, "cg")
    require(peer() - xenon.CONTINUUM, 1e-10, "pyslise")
    yield Row("Xe to 1e-10, from a callable", "pyslise", *race(lambda: ground_energy(xenon.problem()), peer, 101))
