"""Local methods: each goes downhill from one point, under the same stopping rule."""

from functools import partial

from qground.optimize.entry import Entry
from qground.optimize.line import SEARCHES
from qground.optimize.local.descent import (
    Conjugate,
    Coordinate,
    Newton,
    fletcher_reeves,
    polak_ribiere,
    steepest,
)
from qground.optimize.local.dynamics import DampedDynamics, DynamicsOptions
from qground.optimize.local.loop import LocalOptions
from qground.optimize.local.search import SearchOptions, searching_by
from qground.optimize.local.simplex import NelderMead, RegularSimplex

LOCAL = {
    "steepest-descent": Entry(SearchOptions, partial(Conjugate, beta=steepest)),
    "fletcher-reeves": Entry(SearchOptions, partial(Conjugate, beta=fletcher_reeves)),
    "polak-ribiere": Entry(SearchOptions, partial(Conjugate, beta=polak_ribiere)),
    "newton": Entry(SearchOptions, Newton),
    "coordinate": Entry(SearchOptions, Coordinate),
    "simplex": Entry(LocalOptions, RegularSimplex),
    "nelder-mead": Entry(LocalOptions, NelderMead),
    "damped-dynamics": Entry(DynamicsOptions, DampedDynamics),
    # A method for one variable takes several in turn.
    **{name: Entry(searching_by(name), Coordinate) for name in SEARCHES},
}
