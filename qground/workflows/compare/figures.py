"""A comparison's figures: how often each method succeeds, at what cost, and how its error falls."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from qground.optimize.arrays import Array
from qground.output import style
from qground.workflows.compare.result import Comparison, Spread, Trials

BAND_POINTS = 160  # enough for a band to look smooth
COSTS = {"evaluations": "energy evaluations", "seconds": "time (s)"}


def success_figure(comparison: Comparison) -> Figure:
    """Draw each method's success rate, with Wilson's 95% confidence interval."""
    figure, [axes] = _row_per_method(comparison, "success rate", panels=1)
    for row, (label, trials) in enumerate(comparison.methods.items()):
        colour = style.colour(comparison.methods, label)
        axes.plot(trials.success_interval, [row, row], "|-", color=colour, markersize=8)
        axes.plot(trials.success_rate, row, "o", color=colour, markersize=7)
        count = f"{trials.agreed} of {trials.runs}" + ("\n(deterministic)" if trials.deterministic else "")
        style.label_right(axes, count, row, x=1.02)
    axes.set(xlim=(-0.03, 1.03), xlabel="runs that agree with the reference, with the 95% interval")
    axes.xaxis.set_major_formatter(PercentFormatter(1.0))
    return figure


def spread_figure(comparison: Comparison) -> Figure:
    """Draw each run's error and costs as dots, over a box plot of the quartiles."""
    figure, panels = _row_per_method(comparison, "each run, with median and quartiles", panels=3)
    titles = {"errors": _error_label(comparison), **COSTS}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        for row, (label, trials) in enumerate(comparison.methods.items()):
            values = getattr(trials, name)
            values = style.positive(_above_rounding(values, comparison) if name == "errors" else values)
            colour, (lower, median, upper) = style.colour(comparison.methods, label), Spread.of(values)
            heights = row + np.linspace(-0.2, 0.2, trials.runs + 2)[1:-1]
            axes.fill_between([lower, upper], row - 0.3, row + 0.3, color=colour, alpha=0.2, linewidth=0)
            axes.plot(values, heights, "o", color=colour, markersize=3, alpha=0.7, markeredgewidth=0)
            axes.plot([median, median], [row - 0.3, row + 0.3], color=colour)
        axes.set_xlabel(title)
        style.whole_decades(axes, "x")
    return figure


def target_figure(comparison: Comparison) -> Figure:
    """Draw the fraction of all runs that have reached the target error, against each cost."""
    figure, panels = _panel_per_cost(comparison, "reaching the target error")
    for axes, cost in zip(panels, COSTS, strict=True):
        reached = {label: getattr(each, f"{cost}_to_target") for label, each in comparison.methods.items()}
        spent = np.concatenate([*reached.values(), *(getattr(t, cost) for t in comparison.methods.values())])
        spent = spent[np.isfinite(spent) & (spent > 0)]
        start, end = (spent.min() / 2, spent.max() * 2) if spent.size else (1, 10)
        for label, costs in reached.items():
            steps = np.sort(costs[np.isfinite(costs)]).clip(start)
            fractions = np.r_[np.arange(len(steps) + 1), len(steps)] / len(costs)
            look = style.method_line(comparison.methods, label)
            axes.step(np.r_[start, steps, end], fractions, where="post", **look)
        axes.set(xscale="log", xlim=(start, end))
    panels[0].set(ylim=(-0.03, 1.03), ylabel="runs within the target")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1.0))
    names = [
        f"{style.literal(label)}: {trials.reached} of {trials.runs} within {trials.target:.2g} "
        + comparison.units.energy
        for label, trials in comparison.methods.items()
    ]
    style.legend_below(figure, zip(panels[0].lines, names, strict=True), columns=2)
    return figure


def bands_figure(comparison: Comparison) -> Figure:
    """Draw the median and quartiles of the lowest error so far, against each cost."""
    figure, panels = _panel_per_cost(comparison, "convergence, median and quartiles")
    for axes, cost in zip(panels, COSTS, strict=True):
        for label, trials in comparison.methods.items():
            x, quartiles = band(trials, cost)
            lower, median, upper = _above_rounding(quartiles, comparison)
            colour = style.colour(comparison.methods, label)
            axes.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
            axes.plot(x, median, "o-", color=colour, markevery=slice(-1, None), markersize=4)
        style.whole_decades(axes, "x")
    style.legend_below(figure, zip(panels[0].lines, map(style.literal, comparison.methods), strict=True))
    panels[0].set_ylabel(_error_label(comparison))
    style.whole_decades(panels[0], "y")
    return figure


def band(trials: Trials, cost: str) -> tuple[Array, Array]:
    """Return costs, and the quartiles (3, cost) of the error at each. A finished run keeps its last error."""
    spent = getattr(trials, f"history_{cost}")
    known = (spent > 0) & ~np.isnan(trials.history_errors)
    if not known.any():
        return np.empty(0), np.empty((3, 0))
    x = np.geomspace(spent[known].min(), spent[known].max(), BAND_POINTS).clip(spent[known].min())
    errors = [
        np.r_[np.inf, history[kept]][np.searchsorted(costs[kept], x, side="right")]
        for costs, history, kept in zip(spent, trials.history_errors, known, strict=True)
    ]
    return x, np.array([Spread.of(column) for column in np.transpose(errors)]).T


def _above_rounding(errors: Array, comparison: Comparison) -> Array:
    return style.above_rounding(errors, comparison.energies[0] if len(comparison.energies) else 0.0)


def _error_label(comparison: Comparison) -> str:
    return rf"$|E - E_\mathrm{{ref}}|$ ({comparison.units.energy})"


def _row_per_method(comparison: Comparison, subject: str, panels: int) -> tuple[Figure, list[Axes]]:
    rows = len(comparison.methods)
    figure = style.new_figure(comparison.title, subject, (6.8, 1.2 + 0.5 * rows))
    row = list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])
    row[0].set_yticks(range(rows), [style.literal(label) for label in comparison.methods])
    row[0].set_ylim(max(rows, 1) - 0.5, -0.5)
    for axes in row:
        axes.grid(axis="x")
    return figure, row


def _panel_per_cost(comparison: Comparison, subject: str) -> tuple[Figure, list[Axes]]:
    figure = style.new_figure(comparison.title, subject, (6.8, 3.8))
    panels = list(figure.subplots(1, 2, sharey=True))
    for axes, title in zip(panels, COSTS.values(), strict=True):
        axes.set_xlabel(title)
        axes.grid()
    return figure, panels
