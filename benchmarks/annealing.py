"""`anneal` against SciPy's `dual_annealing`, on the Xe cluster with 1,001 points.

Both minimise the lowest level of the same five Gaussians, within the same bounds and with no derivatives.
The peer starts from the lowest of `anneal`'s starting walkers. Each is timed until it first reaches the
error. Two things differ, as they are parts of the methods: `anneal` updates the level when one term moves,
and draws its jumps more often where V is low.
"""

import math
from collections.abc import Callable, Iterator
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks import xenon
from benchmarks.timing import Row, require
from qground.workflows.task import Task

POINTS, TERMS, SEEDS = 1001, 5, range(9)
LEVEL = xenon.ON_GRID[POINTS]
PATIENCE = 60.0  # seconds for each seed; a run that ends sooner without the error is started again
NO_STATE = 1e3  # for terms that miss every node, since the peer cannot take inf


class Stop(Exception):
    """The error has been reached, or the time is up."""


class Watch:
    """Follows a search's energies, and stops it."""

    def __init__(self, target: float) -> None:
        self.target, self.began, self.error, self.seconds = target, perf_counter(), math.inf, 0.0

    def __call__(self, energy: float) -> float:
        self.error, self.seconds = min(self.error, energy - LEVEL), perf_counter() - self.began
        if self.error <= self.target or self.seconds > PATIENCE:
            raise Stop
        return energy


def new_solver() -> Any:
    """The annealer, with the ansatz's arrays already built. Neither side is timed for that."""
    job = Task("solve", xenon.problem(POINTS), ["anneal"], None, {"methods.anneal.terms": TERMS}).job
    solver = job.methods["anneal"].create(job.problem.discretize().problem)
    solver.start(np.random.default_rng(0))
    return solver


def anneal(solver: Any, rng: np.random.Generator, watch: Watch) -> None:
    state = solver.start(rng)
    while not state.done:
        watch(solver.step(state).energy.value)


def peer(local_search: bool) -> Callable[[Any, np.random.Generator, Watch], None]:
    from scipy.optimize import dual_annealing

    def search(solver: Any, rng: np.random.Generator, watch: Watch) -> None:
        ansatz, (walkers,) = solver.ansatz, solver.step(solver.start(rng)).coolings
        dual_annealing(
            lambda point: watch(min(ansatz.levels(point[None])[0, 0], NO_STATE)),
            np.tile([ansatz.low, ansatz.high], TERMS).T,
            x0=walkers.points[walkers.energies.argmin()],
            no_local_search=not local_search,
            rng=rng,
        )

    return search


def timed(search: Callable[[Any, np.random.Generator, Watch], None], target: float) -> list[Watch]:
    solver, watches = new_solver(), []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        watches.append(watch := Watch(target))
        try:
            while True:
                search(solver, rng, watch)
        except Stop:
            pass
    return watches


def against_dual_annealing() -> Iterator[Row]:
    for target, local_search in ((1e-6, True), (1e-6, False)):
        ours, theirs = timed(anneal, target), timed(peer(local_search), target)
        for who, watches in (("anneal", ours), ("dual_annealing", theirs)):
            require(median(watch.error for watch in watches), target, who)
        reached = sum(watch.error <= target for watch in theirs)
        yield Row(
            f"`anneal` to {target:.0e} on Xe, five Gaussians".replace("e-0", "e-"),
            f"`dual_annealing`, local search {'on' if local_search else 'off'}",
            *(median(watch.seconds for watch in watches) for watches in (ours, theirs)),
            note=f"medians of {len(SEEDS)} seeds; the peer got there with {reached}",
        )
