"""A comparison's figures: how often each method succeeds, at what cost, and how its error falls."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.compare.result import Comparison, Spread, Trials

PLACES = 160  # at which a band is drawn
COSTS = {"evaluations": "energy evaluations", "seconds": "time (s)"}


def success_figure(comparison: Comparison) -> Figure:
    figure, [axes] = _rows_of_methods(comparison, "success rate", panels=1)
    for row, (label, trials) in enumerate(comparison.methods.items()):
        shade = style.colour(comparison.methods, label)
        axes.plot(trials.success_interval, [row, row], "|-", color=shade, markersize=8)
        axes.plot(trials.success_rate, row, "o", color=shade, markersize=7)
        count = f"{trials.agreed} of {trials.runs}" + ("\n(deterministic)" if trials.deterministic else "")
        axes.annotate(count, (1.02, row), xycoords=("axes fraction", "data"), va="center")
    axes.set(xlim=(-0.03, 1.03), xlabel="runs that agree with the reference, with the 95% interval")
    axes.xaxis.set_major_formatter(PercentFormatter(1.0))
    return figure


def spread_figure(comparison: Comparison) -> Figure:
    """A dot for each run, and a box from quartile to quartile with the median across it."""
    figure, panels = _rows_of_methods(comparison, "each run, with median and quartiles", panels=3)
    titles = {"errors": _error_label(comparison), **COSTS}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        for row, (label, trials) in enumerate(comparison.methods.items()):
            values = _above_rounding(trials.errors, comparison) if name == "errors" else getattr(trials, name)
            values = np.where(values > 0, values, np.nan)
            shade, (lower, median, upper) = style.colour(comparison.methods, label), Spread.of(values)
            heights = row + np.linspace(-0.2, 0.2, trials.runs + 2)[1:-1]
            axes.fill_between([lower, upper], row - 0.3, row + 0.3, color=shade, alpha=0.2, linewidth=0)
            axes.plot(values, heights, "o", color=shade, markersize=3, alpha=0.7, markeredgewidth=0)
            axes.plot([median, median], [row - 0.3, row + 0.3], color=shade)
        axes.set_xlabel(title)
        style.whole_decades(axes, "x")
    return figure


def target_figure(comparison: Comparison) -> Figure:
    """The share of runs that had reached the target, by each cost. One that never did keeps it below 100%."""
    figure, panels = _panels_of_costs(comparison, "reaching the target error")
    for axes, cost in zip(panels, COSTS, strict=True):
        reached = {label: getattr(each, f"{cost}_to_target") for label, each in comparison.methods.items()}
        spent = np.concatenate([*reached.values(), *(getattr(t, cost) for t in comparison.methods.values())])
        spent = spent[np.isfinite(spent) & (spent > 0)]
        start, end = (spent.min() / 2, spent.max() * 2) if spent.size else (1, 10)
        for rank, (label, costs) in enumerate(reached.items()):
            steps = np.sort(costs[np.isfinite(costs)]).clip(start)
            shares = np.r_[np.arange(len(steps) + 1), len(steps)] / len(costs)
            dashes = style.DASHES[rank % len(style.DASHES)]
            shade = style.colour(comparison.methods, label)
            axes.step(np.r_[start, steps, end], shares, where="post", color=shade, linestyle=dashes)
        axes.set(xscale="log", xlim=(start, end))
    panels[0].set(ylim=(-0.03, 1.03), ylabel="runs within the target")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1.0))
    names = [
        f"{style.literal(label)}: {trials.reached} of {trials.runs} within {trials.target:.2g} "
        + comparison.units.energy
        for label, trials in comparison.methods.items()
    ]
    style.legend_below(figure, panels[0].lines, names, columns=2)
    return figure


def bands_figure(comparison: Comparison) -> Figure:
    figure, panels = _panels_of_costs(comparison, "convergence, median and quartiles")
    for axes, cost in zip(panels, COSTS, strict=True):
        for label, trials in comparison.methods.items():
            places, quartiles = band(trials, cost)
            lower, median, upper = _above_rounding(quartiles, comparison)
            shade = style.colour(comparison.methods, label)
            axes.fill_between(places, lower, upper, color=shade, alpha=0.2, linewidth=0)
            axes.plot(places, median, "o-", color=shade, markevery=slice(-1, None), markersize=4)
        style.whole_decades(axes, "x")
    style.legend_below(figure, panels[0].lines, [style.literal(label) for label in comparison.methods])
    panels[0].set_ylabel(_error_label(comparison))
    style.whole_decades(panels[0], "y")
    return figure


def band(trials: Trials, cost: str) -> tuple[Array, Array]:
    """Costs, and the quartiles (3, cost) of the lowest error by then. A run that has ended keeps its last."""
    spent = getattr(trials, f"history_{cost}")
    known = (spent > 0) & ~np.isnan(trials.history_errors)
    if not known.any():
        return np.empty(0), np.empty((3, 0))
    places = np.geomspace(spent[known].min(), spent[known].max(), PLACES).clip(spent[known].min())
    errors = [
        np.r_[np.inf, history[kept]][np.searchsorted(costs[kept], places, side="right")]
        for costs, history, kept in zip(spent, trials.history_errors, known, strict=True)
    ]
    return places, np.array([Spread.of(column) for column in np.transpose(errors)]).T


def _above_rounding(errors: Array, comparison: Comparison) -> Array:
    return style.above_rounding(errors, comparison.energies[0] if len(comparison.energies) else 0.0)


def _error_label(comparison: Comparison) -> str:
    return rf"$|E - E_\mathrm{{ref}}|$ ({comparison.units.energy})"


def _rows_of_methods(comparison: Comparison, subject: str, panels: int) -> tuple[Figure, list[Axes]]:
    rows = len(comparison.methods)
    figure = style.new_figure(comparison.title, subject, (6.8, 1.2 + 0.5 * rows))
    row = list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])
    row[0].set_yticks(range(rows), [style.literal(label) for label in comparison.methods])
    row[0].set_ylim(max(rows, 1) - 0.5, -0.5)
    for axes in row:
        axes.grid(axis="x", color=style.FAINT)
    return figure, row


def _panels_of_costs(comparison: Comparison, subject: str) -> tuple[Figure, list[Axes]]:
    figure = style.new_figure(comparison.title, subject, (6.8, 3.8))
    panels = list(figure.subplots(1, 2, sharey=True))
    for axes, title in zip(panels, COSTS.values(), strict=True):
        axes.set_xlabel(title)
        axes.grid(color=style.FAINT)
    return figure, panels
