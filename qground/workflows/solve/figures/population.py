"""A genetic algorithm's population over time: the spread of its energies, and its wavefunctions."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from qground.output.plots import style
from qground.workflows.solve.figures.view import amplitude_label, baseline, curve, excess, real_form, support
from qground.workflows.solve.result import Result

MAX_SNAPSHOTS = 4  # more panels would be too flat to read
MAX_INDIVIDUALS = 24  # more curves in a panel would hide each other
MAX_MARKED_GENERATIONS = 10  # a curve this short gets markers, since a single point draws no line


def population_figure(result: Result, label: str) -> Figure:
    """Draw the quartiles of a population's energies by generation, and snapshots of its wavefunctions."""
    figure = style.new_figure(result.title, f"population of {style.literal(label)}", (8.4, 4.6))
    if style.has_record(result.methods[label], "population/wavefunctions"):
        halves = figure.add_gridspec(1, 2)
        left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
        _draw_energies(left.subplots(), result, label)
        _draw_snapshots(right, result, label)
    else:
        _draw_energies(figure.subplots(), result, label)
    return figure


def _draw_energies(axes: Axes, result: Result, label: str) -> None:
    records, colour = result.methods[label].records, style.colour(result.methods, label)
    generations = records["population/generation"].values
    ranked = excess(np.sort(records["population/energies"].values, axis=1), result)
    quartiles = np.round(np.linspace(0, ranked.shape[1] - 1, 5)).astype(int)
    best, lower, median, upper, worst = ranked[:, quartiles].T
    axes.fill_between(generations, best, worst, color=colour, alpha=0.15, linewidth=0, label="all")
    axes.fill_between(generations, lower, upper, color=colour, alpha=0.35, linewidth=0, label="middle half")
    marker = "o" if len(generations) < MAX_MARKED_GENERATIONS else ""
    axes.plot(generations, median, color=colour, marker=marker, linewidth=1.2, label="median")
    axes.plot(generations, best, color=style.INK, marker=marker, linewidth=1.2, label="best")
    axes.set(yscale="log", xlabel="generation")
    axes.set_ylabel(f"$E - {baseline(result)[1]}$ ({result.units.energy})")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1, handlelength=1.2)


def _draw_snapshots(figure: SubFigure, result: Result, label: str) -> None:
    method, colour = result.methods[label], style.colour(result.methods, label)
    snapshots = method.records["population/wavefunctions"].values
    chosen = style.spaced_indices(len(snapshots), MAX_SNAPSHOTS)
    generations = method.records["population/snapshot"].values[chosen]
    shown = real_form(snapshots[chosen, :: math.ceil(snapshots.shape[1] / MAX_INDIVIDUALS)])
    left, right = support(result, np.concatenate(shown))
    limits = max(result.x[0], left - 0.1 * (right - left)), min(result.x[-1], right + 0.1 * (right - left))
    panels = figure.subplots(len(chosen), sharex=True, squeeze=False)[:, 0]
    for axes, generation, states in zip(panels, generations, shown, strict=True):
        for state in states:
            upright = state * np.sign(state[np.abs(state).argmax()])  # the sign of a state is arbitrary
            axes.plot(*curve(result.x, upright, limits), color=colour, alpha=0.45, linewidth=0.8)
        axes.set_title(f"generation {generation:,}", loc="right", pad=2)
    panels[-1].set(xlim=limits, xlabel=f"$x$ ({result.units.length})")
    figure.supylabel(amplitude_label(result, method.wavefunctions), fontsize="medium")
