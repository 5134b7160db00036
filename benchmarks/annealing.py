"""`anneal` against SciPy's `dual_annealing`.

Both minimise the lowest level of the same five Gaussians, within the same bounds and with no derivatives.
The peer starts from the lowest of `anneal`'s starting walkers. It knows nothing of V, so here `anneal` draws
its starts and jumps uniformly too, and not more often where V is low.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import dual_annealing

from benchmarks.searches import Watch, error_reached, median_seconds, new_solver, shown, watched
from benchmarks.timing import Row

TERMS, SEEDS, TARGET = 5, range(9), 1e-6
PATIENCE = 10.0  # seconds for each seed
NO_STATE = 1e3  # for terms that miss every node, since the peer cannot take inf


def uninformed_annealer() -> Any:
    """The ansatz's arrays are already built. Neither side is timed for that."""
    solver = new_solver("anneal", terms=TERMS)
    ansatz = solver.ansatz
    ansatz.guesses = lambda rng, count, terms, _: rng.uniform(
        np.tile(ansatz.low, terms), np.tile(ansatz.high, terms), (count, 2 * terms)
    )
    solver.start(np.random.default_rng(0))
    return solver


def anneal(solver: Any, rng: np.random.Generator, watch: Watch) -> None:
    state = solver.start(rng)
    while not state.done:
        watch(solver.step(state).energy.value)


def peer(solver: Any, local_search: bool, rng: np.random.Generator, watch: Watch) -> None:
    ansatz, (walkers,) = solver.ansatz, solver.step(solver.start(rng)).coolings
    dual_annealing(
        lambda point: watch(min(ansatz.levels(point[None])[0, 0], NO_STATE)),
        np.tile([ansatz.low, ansatz.high], TERMS).T,
        x0=walkers.points[walkers.energies.argmin()],
        no_local_search=not local_search,
        rng=rng,
    )


def against_dual_annealing() -> Iterator[Row]:
    solver = uninformed_annealer()
    for local_search in (True, False):
        theirs = watched(partial(peer, solver, local_search), SEEDS, TARGET, PATIENCE)
        target = error_reached(theirs)
        ours = watched(partial(anneal, solver), SEEDS, target, PATIENCE)
        yield Row(
            f"`anneal` to {shown(target)} on Xe, five Gaussians",
            f"`dual_annealing`, local search {'on' if local_search else 'off'}",
            median_seconds(ours, target),
            median_seconds(theirs, target),
        )
