"""Which figures a result has. A method gets a figure for the records that it kept, whatever its kind."""

import re
from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from qground.model.result import Result
from qground.plots.annealing import annealing_figure
from qground.plots.convergence import convergence_figure
from qground.plots.population import population_figure
from qground.plots.states import states_figure
from qground.plots.style import has_record, styled

METHOD_FIGURES = {
    "population": ("population/energies", population_figure),
    "annealing": ("annealing/temperature", annealing_figure),
}


def figure_names(result: Result) -> list[str]:
    """The names that `draw` takes for this result. Each is safe as part of a file's name."""
    return list(_recipes(result))


def draw(result: Result, name: str) -> Figure:
    """One figure, such as "states" or "population-ga"."""
    with styled():
        return _recipes(result)[name]()


def _recipes(result: Result) -> dict[str, Callable[[], Figure]]:
    recipes: dict[str, Callable[[], Figure]] = {"states": partial(states_figure, result)}
    if any(has_record(method, "history/energy") for method in result.methods.values()):
        recipes["convergence"] = partial(convergence_figure, result)
    for prefix, (record, figure) in METHOD_FIGURES.items():
        for label, method in result.methods.items():
            if has_record(method, record):
                name = f"{prefix}-" + re.sub(r"[^\w-]", "_", label)[:30]
                while name.lower() in map(str.lower, recipes):
                    name += "_"
                recipes[name] = partial(figure, result, label)
    return recipes
