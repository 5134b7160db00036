"""Local methods: each goes downhill from one point, under the same stopping rule."""

from functools import partial

from qground.optimize.entry import Entry
from qground.optimize.line import SEARCHES
from qground.optimize.local import descent
from qground.optimize.local.descent import ConjugateGradients, Coordinate, Newton, SearchOptions
from qground.optimize.local.dynamics import DampedDynamics, DynamicsOptions
from qground.optimize.local.loop import LocalOptions
from qground.optimize.local.simplex import NelderMead, RegularSimplex

LOCAL = {
    "steepest-descent": Entry(SearchOptions, partial(ConjugateGradients, beta=descent.steepest)),
    "fletcher-reeves": Entry(SearchOptions, partial(ConjugateGradients, beta=descent.fletcher_reeves)),
    "polak-ribiere": Entry(SearchOptions, partial(ConjugateGradients, beta=descent.polak_ribiere)),
    "newton": Entry(SearchOptions, Newton),
    "coordinate": Entry(SearchOptions, Coordinate),
    "simplex": Entry(LocalOptions, RegularSimplex),
    "nelder-mead": Entry(LocalOptions, NelderMead),
    "damped-dynamics": Entry(DynamicsOptions, DampedDynamics),
    # Each method for one variable is also coordinate descent with that line search.
    **{name: Entry(descent.options_fixed_to(name), Coordinate) for name in SEARCHES},
}
