"""Simulated annealing: one loop of proposal x acceptance x schedule."""

from functools import partial

from qground.optimize.annealing.loop import Annealing, AnnealingOptions
from qground.optimize.annealing.proposals import JumpsAndDifferences
from qground.optimize.annealing.rules import geometric, metropolis
from qground.optimize.entry import Entry

__all__: list[str] = []

ANNEALERS = {
    "anneal": Entry(
        AnnealingOptions,
        partial(Annealing, proposal=JumpsAndDifferences(), acceptance=metropolis, schedule=geometric),
    ),
}
