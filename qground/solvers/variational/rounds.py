"""The rounds of a variational search: what is remembered of them, and when they end."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter, State

# Gains, as fractions of the tolerance. An overlap of 0.999 needs an error of a thousandth of the
# gap to the next level, and that gap may be as small as the tolerance.
NOTHING, NO_RIVAL = 2e-3, 1e-2


@dataclass
class Round:
    """One run of the minimiser, with a fixed number of terms."""

    terms: int
    point: Array  # where it starts,
    varied: Array  # and which of those parameters move
    coupling: float  # see `pull`; zero if the round minimises the energy alone
    before: float  # the lead's score when it began
    resolution: float = 0.0
    pull: float = 0.0  # energy less score, at the lead
    counter: EvaluationCounter = field(default_factory=EvaluationCounter)
    search: Any = None  # the minimiser's state


@dataclass(kw_only=True)
class VariationalState(State):
    lowest: EvaluationCounter = field(default_factory=EvaluationCounter)  # in mean level: the answer
    lead: EvaluationCounter = field(
        default_factory=EvaluationCounter
    )  # in score: what the next round extends
    coupling: float = 0.0  # for the next round
    rounds: list[Round] = field(default_factory=list)

    def stalled(self, rounds: int, gain: float) -> bool:
        """Whether the last so many rounds, all with the present score, averaged less than this gain."""
        recent = [past for past in self.rounds[1:][-rounds:] if past.coupling == self.coupling]
        return len(recent) == rounds and recent[0].before - self.lead.value < rounds * gain


def pull(levels: Array, coupling: float) -> Array:
    """How far the first of each row of levels would sink if all were joined by the matrix element -t.

    It is y - t, where sum_i t / (E_i - E_0 + y) = 1. A rival level d above the first adds about
    t^2 / d. So a term in another well pays off long before that well is described closely enough to
    lower the energy, which would otherwise hold all terms in whichever well was found first.
    """
    with np.errstate(invalid="ignore"):
        gaps = np.fmin((levels[:, 1:] - levels[:, :1]) / coupling, np.inf)
    sunk = np.ones((len(levels), 1))  # y / t
    for _ in range(4):
        sunk = 1 + (sunk / (gaps + sunk)).sum(axis=1, keepdims=True)
    return coupling * (sunk[:, 0] - 1)
