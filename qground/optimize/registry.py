"""Every minimiser, by name. Each name is a method of `minimize`, and a kind in the input file."""

from qground.optimize.annealing import ANNEALERS
from qground.optimize.entry import Entry
from qground.optimize.evolution import EVOLUTION
from qground.optimize.local import LOCAL
from qground.optimize.sampling import SAMPLING

MINIMISERS: dict[str, Entry] = ANNEALERS | EVOLUTION | LOCAL | SAMPLING
