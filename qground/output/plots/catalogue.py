"""Which figures a result has. A method gets a figure for the records that it kept, whatever its kind."""

import re
from collections.abc import Callable
from functools import partial, singledispatch

from matplotlib.figure import Figure

from qground.output.plots.style import has_record, styled
from qground.workflows.compare import figures as comparison
from qground.workflows.compare.result import Comparison
from qground.workflows.nuclei import figures as motion
from qground.workflows.nuclei.result import Relaxation, Trajectory
from qground.workflows.solve.figures.annealing import annealing_figure
from qground.workflows.solve.figures.convergence import convergence_figure
from qground.workflows.solve.figures.density import density_figure
from qground.workflows.solve.figures.population import population_figure
from qground.workflows.solve.figures.states import states_figure
from qground.workflows.solve.result import Result
from qground.workflows.sweep.figures import details as sweep_details
from qground.workflows.sweep.figures import levels as sweep
from qground.workflows.sweep.result import Sweep

Recipes = dict[str, Callable[[], Figure]]
METHOD_FIGURES = {
    "population": ("population/energies", population_figure),
    "annealing": ("annealing/temperature", annealing_figure),
}


def figure_names(result: object) -> list[str]:
    """The names that `draw` takes for a run or a study, the main one first. Each is safe in a file's name."""
    return list(_recipes(result))


def draw(result: object, name: str) -> Figure:
    """One figure, such as "states" or "population-ga"."""
    with styled():
        return _recipes(result)[name]()


@singledispatch
def _recipes(result: object) -> Recipes:
    """Each kind of result registers its own below."""
    raise TypeError(f"A {type(result).__name__} has no figures.")


@_recipes.register
def _of_a_comparison(result: Comparison) -> Recipes:
    return {
        "success": partial(comparison.success_figure, result),
        "spread": partial(comparison.spread_figure, result),
        "target": partial(comparison.target_figure, result),
        "convergence": partial(comparison.bands_figure, result),
    }


@_recipes.register
def _of_a_sweep(result: Sweep) -> Recipes:
    figures = {
        "levels": (sweep.levels_figure, True),
        "map": (sweep.map_figure, sweep.map_keys(result)),
        "error": (sweep.error_figure, sweep.grid_keys(result)),
        "observables": (sweep_details.observables_figure, sweep_details.has_observables(result)),
        "methods": (sweep_details.methods_figure, sweep_details.compares_methods(result)),
    }
    return {name: partial(figure, result) for name, (figure, applies) in figures.items() if applies}


@_recipes.register
def _of_a_relaxation(result: Relaxation) -> Recipes:
    return {
        "geometry": partial(motion.geometry_figure, result),
        "descent": partial(motion.descent_figure, result),
    }


@_recipes.register
def _of_a_trajectory(result: Trajectory) -> Recipes:
    return {"path": partial(motion.path_figure, result), "energy": partial(motion.energy_figure, result)}


@_recipes.register
def _of_a_run(result: Result) -> Recipes:
    recipes: Recipes = {"density": partial(density_figure, result)} if result.interacting else {}
    recipes["states"] = partial(states_figure, result)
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
