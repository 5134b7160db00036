"""ga and anneal against general-purpose optimisers, on the Xe cluster with 1,001 points."""

import logging
import math
import warnings
from collections.abc import Callable, Iterator
from statistics import median
from time import perf_counter

import numpy as np

import qground
from benchmarks import xenon
from benchmarks.timing import Row, require
from qground.config import read_job
from qground.methods.variational.gaussians import Gaussians
from qground.refine import discretize

SEEDS, POINTS = range(20), 1001
LEVEL = xenon.ON_GRID[POINTS]


class Stop(Exception):
    """The peer has reached the target, or its time is up."""


class Watch:
    """Follows a peer's energies, and stops it."""

    def __init__(self, target: float, patience: float) -> None:
        self.target, self.patience, self.began, self.error = target, patience, perf_counter(), math.inf

    def __call__(self, energies):
        self.error = min(self.error, np.min(energies) - LEVEL)
        self.seconds = perf_counter() - self.began
        if self.error <= self.target or self.seconds > self.patience:
            raise Stop
        return energies


def our_seconds(method: str, target: float) -> float:
    """The whole of `solve` with default settings, which goes on well past the target."""
    times = []
    for seed in (0, *SEEDS):
        began = perf_counter()
        result = qground.solve(xenon.problem(POINTS), methods=[method], seed=seed, check=False)
        times.append(perf_counter() - began)
        require(result.energies[0] - LEVEL, target, method)
    return median(times[1:])


def against(work: str, peer: str, ours: float, target: float, patience: int, search: Callable) -> Row:
    watches = []
    for seed in SEEDS:
        watches.append(watch := Watch(target, patience * ours))
        try:
            for restart in range(10**6):
                search(watch, seed + 1000 * restart + 1)
        except Stop:
            pass
    reached = sum(watch.error <= target for watch in watches)
    note = f"{reached} of {len(SEEDS)} got there; median error {median(watch.error for watch in watches):.0e}"
    return Row(
        work, peer, ours, median(watch.seconds for watch in watches), note, stopped=2 * reached <= len(SEEDS)
    )


def hamiltonian():
    return discretize(read_job(xenon.problem(POINTS), methods=["cg"]).problem).hamiltonian


def annealing() -> Iterator[Row]:
    from scipy.optimize import dual_annealing

    options = read_job(xenon.problem(POINTS), methods=["anneal"]).methods["anneal"].options
    gaussians = Gaussians(hamiltonian(), options)
    ours = our_seconds("anneal", 1e-6)
    bounds = list(zip(*gaussians.bounds(5), strict=True))  # five terms are enough for 1e-6

    def search(watch: Watch, seed: int) -> None:
        dual_annealing(lambda point: watch(min(gaussians.levels(point[None])[0, 0], 1e3)), bounds, rng=seed)

    yield against("`anneal` to 1e-6 on Xe", "`dual_annealing`, same objective", ours, 1e-6, 10, search)


def evolution() -> Iterator[Row]:
    """The peers get a batch objective, and start from a Gaussian in the right well."""
    import cma
    import pygad

    warnings.filterwarnings("ignore", module="cma")

    grid, ours = hamiltonian(), our_seconds("ga", 1e-8)
    start = np.exp(-(grid.mesh.nodes**2) / 2)

    def with_cma(watch: Watch, seed: int) -> None:
        strategy = cma.CMAEvolutionStrategy(start, 0.003, {"seed": seed, "CMA_diagonal": True, "verbose": -9})
        while not strategy.stop():
            trials = strategy.ask()
            strategy.tell(trials, watch(grid.energies(np.array(trials))).tolist())

    def with_pygad(watch: Watch, seed: int) -> None:
        pygad.GA(
            num_generations=10**6,
            num_parents_mating=10,
            initial_population=start + np.random.default_rng(seed).normal(0, 1e-3, (20, start.size)),
            fitness_func=lambda _, trials, __: -watch(grid.energies(np.array(trials))),
            fitness_batch_size=20,
            mutation_num_genes=5,
            random_mutation_min_val=-0.02,
            random_mutation_max_val=0.02,
            random_seed=seed,
            suppress_warnings=True,
            logger=logging.Logger("quiet", logging.CRITICAL),
        ).run()

    yield against("`ga` to 1e-8 on Xe", "cma", ours, 1e-8, 30, with_cma)
    yield against("`ga` to 1e-8 on Xe", "pygad", ours, 1e-8, 30, with_pygad)
