"""What cg is given to start from, and what it carries from step to step."""

import math
from dataclasses import dataclass

from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.solvers.cg.bracket import Bracket
from qground.solvers.cg.descent import LastStep


@dataclass(frozen=True, eq=False)
class Guess:
    """Approximate levels, their states on this mesh, and how far off each level may be."""

    energies: Array
    vectors: Array
    doubts: Array


@dataclass(frozen=True)
class Limits:
    """How near a search must come. They depend on the state only weakly, so they are seldom renewed."""

    energy: float  # of the state that they were set for
    scale: float
    goal: float  # for the excess
    resolution: float  # for the bracket: the goal, or the rounding of a factorization


@dataclass
class Search:
    """The search for one level."""

    vector: Array
    energy: float
    residual: Array
    bracket: Bracket
    limits: Limits
    excess: float = math.inf  # an estimate of energy - level
    last: LastStep | None = None
    steps: int = 0


@dataclass(kw_only=True)
class CgState(State):
    vectors: Array  # (state, node); the first `found` rows are final
    energies: Array
    lower_bounds: Array
    excesses: Array  # inf for a level that did not converge
    guess: Guess | None = None
    found: int = 0
    search: Search | None = None
