"""Ground states, against the eigensolvers that a physicist would use instead."""

import math
from collections.abc import Iterator
from functools import partial
from time import perf_counter

import numpy as np
from scipy.linalg import eigh_tridiagonal

import qground
from benchmarks import xenon
from benchmarks.known_levels import KNOWN
from benchmarks.timing import Row, race, require


def ground_energy(problem, method: str = "slicing") -> float:
    return qground.solve(problem, methods=[method], check=False).energies[0]


def million_points() -> Iterator[Row]:
    points = 1_000_001

    def tridiagonal() -> float:
        x, step = np.linspace(*xenon.DOMAIN, points, retstep=True)
        diagonal = 1 / step**2 + xenon.potential(x[1:-1])
        return eigh_tridiagonal(
            diagonal, np.full(points - 3, -0.5 / step**2), select="i", select_range=(0, 0)
        )[0][0]

    ours = partial(ground_energy, xenon.problem(points), "cg")
    require(ours() - xenon.ON_GRID[points], 1e-10, "cg")
    note = f"its eigenvalue is off by {abs(tridiagonal() - xenon.ON_GRID[points]):.0e}"
    times = race(ours, tridiagonal, 7)
    yield Row("Xe on 1,000,001 points, by `cg`", "`eigh_tridiagonal`", *times, note)


def slise(potential, domain, tolerance: float) -> float:
    """pyslise solves -psi'' + V psi = E psi. Each end is given as (psi, psi')."""
    from pyslise import Pyslise

    return Pyslise(potential, *domain, tolerance=tolerance).eigenvaluesByIndex(0, 1, (0, 1))[0][1]


def adaptive_xenon() -> Iterator[Row]:
    def peer() -> float:
        return slise(lambda x: 2 * xenon.scalar_potential(x), xenon.DOMAIN, 1e-10) / 2

    require(peer() - xenon.CONTINUUM, 1e-10, "pyslise")
    built_in = {"potential": {"kind": "xe-cluster"}}
    for source, problem in (("built in", built_in), ("from a NumPy function", xenon.problem())):
        require(ground_energy(problem) - xenon.CONTINUUM, 1e-10, "slicing")
        yield Row(f"Xe with no grid, {source}", "pyslise", *race(partial(ground_energy, problem), peer, 201))


def smooth_cases() -> Iterator[Row]:
    """The peer gets each formula as a Python function of one float, and no other hint."""
    times = []
    for case in (case for case in KNOWN if case.smooth):
        potential = eval(f"lambda x: ({case.formula}) / {case.kinetic}", dict(vars(math)))
        ours, peer = (
            partial(ground_energy, case.input(states=1)),
            partial(slise, potential, case.domain, 1e-10),
        )
        for who, level in (("slicing", ours()), ("pyslise", case.kinetic * peer())):
            require(level - case.levels[0], 1e-9 + case.rounding(0), f"{who} on {case.name}")
        times.append(race(ours, peer, 51))
    ratios = [theirs / ours for ours, theirs in times]
    work = f"{len(times)} smooth ground states, geometric mean"
    yield Row(
        work,
        "pyslise",
        *np.exp(np.log(times).mean(axis=0)),
        f"ratios from {min(ratios):.2f} to {max(ratios):.2f}",
    )


def many_wells() -> Iterator[Row]:
    """The reference's worst case is a dense band of levels."""
    problem = {
        "system": {"domain": [0, 3000]},
        "potential": {"formula": "10*cos(2*pi*x)"},
        "grid": {"points": 60_001},
    }
    checked = partial(qground.solve, problem, methods=["cg"])
    if (verdict := checked().methods["cg"].verdict) != "agrees":
        raise AssertionError(f"the verdict on cg is {verdict}")
    times = []
    for _ in range(5):
        began = perf_counter()
        own = checked().methods["cg"].seconds
        times.append((perf_counter() - began, own))
    whole, own = np.median(times, axis=0)
    work = "3,000 wells on 60,001 points, with the check"
    yield Row(work, "the time of `cg` within that run", whole, own, f"{whole / own:.1f} times as long")
