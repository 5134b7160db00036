"""The adaptive GA against cma and pygad.

All vary psi on the nodes, and see only energies. pygad starts from the GA's first generation, and cma from
its fittest individual. The peers do not get far, so the error is the one that the better of them reaches.
Their settings were the best of a few.
"""

import logging
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.searches import Watch, error_reached, median_seconds, new_solver, shown, watched
from benchmarks.timing import Row
from qground.discretize.windows import WholeEnergies

SEEDS = range(5)
PATIENCE = 15.0  # seconds for each seed
CMA_STEP, PYGAD_STEP, PYGAD_GENES = 0.003, 0.005, 5


def adaptive(solver: Any, rng: np.random.Generator, watch: Watch) -> None:
    state = solver.start(rng)
    while not state.done:
        watch(solver.step(state).search.main.energies)


def with_cma(solver: Any, rng: np.random.Generator, watch: Watch) -> None:
    """It adapts only the diagonal of the covariance matrix, as cma advises for so many variables."""
    import cma

    warnings.filterwarnings("ignore", module="cma")  # it remarks on every long step
    fittest = solver.start(rng).search.main.vectors[0]
    options = {"seed": 1 + int(rng.integers(10**6)), "CMA_diagonal": True, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(fittest, CMA_STEP, options)
    while not strategy.stop():
        trials = strategy.ask()
        strategy.tell(trials, watch(solver.problem.energies(np.array(trials))).tolist())


def with_pygad(solver: Any, rng: np.random.Generator, watch: Watch) -> None:
    import pygad

    population = solver.start(rng).search.main.vectors
    pygad.GA(
        num_generations=10**6,
        num_parents_mating=len(population) // 2,
        initial_population=population,
        fitness_func=lambda _, trials, __: -watch(solver.problem.energies(np.array(trials))),
        fitness_batch_size=len(population),
        mutation_num_genes=PYGAD_GENES,
        random_mutation_min_val=-PYGAD_STEP,
        random_mutation_max_val=PYGAD_STEP,
        random_seed=int(rng.integers(10**6)),
        suppress_warnings=True,
        logger=logging.Logger("quiet", logging.CRITICAL),
    ).run()


def against_cma_and_pygad() -> Iterator[Row]:
    """The note has the ratio if each mutation costs a whole energy, as it does for the peers."""
    solver, plain = (new_solver("ga", preset="adaptive") for _ in range(2))
    plain.problem.window_energies = partial(WholeEnergies, plain.problem)
    peers = {"cma": with_cma, "pygad": with_pygad}
    runs = {name: watched(partial(peer, solver), SEEDS, 0, PATIENCE) for name, peer in peers.items()}
    target = min(map(error_reached, runs.values()))
    ours, whole = (
        median_seconds(watched(partial(adaptive, ga), SEEDS, target, PATIENCE), target)
        for ga in (solver, plain)
    )
    for name, watches in runs.items():
        theirs = min(median_seconds(watches, target), PATIENCE)
        note = f"{theirs / whole:.0f} with whole energies only"
        if theirs == PATIENCE:
            note += f". These are lower bounds, as the peer got only to {shown(error_reached(watches))}"
        yield Row(f"`adaptive` to {shown(target)} on Xe", name, ours, theirs, note)
