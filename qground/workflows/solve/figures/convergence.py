"""Each method's error against the evaluations of the energy that it has used."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qground.output.plots import style
from qground.workflows.solve.figures.view import baseline, excess
from qground.workflows.solve.result import Result

MAX_MARKERS = 30  # on a longer curve, markers would merge


def convergence_figure(result: Result) -> Figure:
    """Draw each method's error against its number of energy evaluations, with its tolerance."""
    figure = style.new_figure(result.title, "convergence", (6.8, 4.2))
    axes = figure.subplots()
    legend = []
    for label, method in result.methods.items():
        if label == "reference" or not style.has_record(method, "history/energy"):
            continue
        cost = method.records["history/evaluations"].values
        errors = excess(method.records["history/energy"].values, result)
        colour = style.colour(result.methods, label)
        [line] = axes.plot(cost, errors, "o-" if len(cost) < MAX_MARKERS else "-", color=colour, markersize=3)
        legend.append((line, style.literal(label) + (f": {method.verdict}" if method.verdict else "")))
        axes.plot(cost[-1], errors[-1], "o", color=colour, markersize=6)
        if method.tolerance:
            axes.axhline(method.tolerance, color=colour, linestyle=":", linewidth=1)
    if any(method.tolerance for method in result.methods.values()):
        legend.append((Line2D([], [], color=style.INK, linestyle=":", linewidth=1), "tolerance"))
    axes.set(xscale="log", yscale="log", xlabel="energy evaluations")
    axes.set_ylabel(f"$|E - {baseline(result)[1]}|$ ({result.units.energy})")
    axes.grid()
    style.legend_below(figure, legend)
    return figure
