"""A genetic algorithm's population over time: the spread of its energies, and its wavefunctions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qground.output.plots import style
from qground.workflows.solve.figures.view import amplitude_label, baseline, curve, excess, real_form, support
from qground.workflows.solve.result import Result

MOST_SNAPSHOTS, MOST_INDIVIDUALS = 4, 24


def population_figure(result: Result, label: str) -> Figure:
    figure = style.new_figure(result.title, f"population of {style.literal(label)}", (8.4, 4.6))
    method = result.methods[label]
    if not style.has_record(method, "population/wavefunctions"):
        _draw_energies(figure.subplots(), result, label)
        return figure
    halves = figure.add_gridspec(1, 2)
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _draw_energies(left.subplots(), result, label)
    count = len(method.records["population/wavefunctions"].values)
    chosen = np.unique(np.linspace(0, count - 1, MOST_SNAPSHOTS).round().astype(int))
    panels = right.subplots(len(chosen), sharex=True, squeeze=False)[:, 0]
    _draw_snapshots(dict(zip(chosen, panels, strict=True)), result, label)
    panels[-1].set_xlabel(f"$x$ ({result.units.length})")
    right.supylabel(amplitude_label(result, method.wavefunctions), fontsize="medium")
    return figure


def _draw_energies(axes: Axes, result: Result, label: str) -> None:
    records, shade = result.methods[label].records, style.colour(result.methods, label)
    generations = records["population/generation"].values
    ranked = excess(np.sort(records["population/energies"].values, axis=1), result)
    places = np.round(np.linspace(0, ranked.shape[1] - 1, 5)).astype(int)
    best, lower, median, upper, worst = ranked[:, places].T
    axes.fill_between(generations, best, worst, color=shade, alpha=0.15, linewidth=0, label="all")
    axes.fill_between(generations, lower, upper, color=shade, alpha=0.35, linewidth=0, label="middle half")
    marker = "o" if len(generations) < 10 else ""
    axes.plot(generations, median, color=shade, marker=marker, linewidth=1.2, label="median")
    axes.plot(generations, best, color=style.INK, marker=marker, linewidth=1.2, label="best")
    axes.set(yscale="log", xlabel="generation")
    axes.set_ylabel(f"$E - {baseline(result)[1]}$ ({result.units.energy})")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1, handlelength=1.2)


def _draw_snapshots(panels: dict[int, Axes], result: Result, label: str) -> None:
    records, shade = result.methods[label].records, style.colour(result.methods, label)
    snapshots = records["population/wavefunctions"].values
    some = slice(None, None, -(-snapshots.shape[1] // MOST_INDIVIDUALS))
    shown = {index: real_form(snapshots[index, some]) for index in panels}
    ends = np.array([support(result, state, 1e-3) for states in shown.values() for state in states])
    left, right = ends.min(), ends.max()
    view = max(result.x[0], left - 0.1 * (right - left)), min(result.x[-1], right + 0.1 * (right - left))
    for index, axes in panels.items():
        for state in shown[index]:
            upright = state * np.sign(state[np.abs(state).argmax()])  # the sign of a state means nothing
            axes.plot(*curve(result.x, upright, view), color=shade, alpha=0.45, linewidth=0.8)
        axes.set_xlim(view)
        axes.set_title(f"generation {records['population/snapshot'].values[index]:,}", loc="right", pad=2)
