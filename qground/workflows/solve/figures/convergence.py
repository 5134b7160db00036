"""Each method's error against the evaluations that it had spent."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qground.output.plots import style
from qground.workflows.solve.figures.view import baseline, excess
from qground.workflows.solve.result import Result


def convergence_figure(result: Result) -> Figure:
    figure = style.new_figure(result.title, "convergence", (6.8, 4.2))
    axes = figure.subplots()
    lines, names = [], []
    for label, method in result.methods.items():
        if label == "reference" or not style.has_record(method, "history/energy"):
            continue
        spent = method.records["history/evaluations"].values
        errors = excess(method.records["history/energy"].values, result)
        shade = style.colour(result.methods, label)
        lines += axes.plot(spent, errors, color=shade, marker="o" if len(spent) < 30 else "", markersize=3)
        names.append(style.literal(label) + (f": {method.verdict}" if method.verdict else ""))
        axes.plot(spent[-1], errors[-1], "o", color=shade, markersize=6)
        if method.tolerance:
            axes.axhline(method.tolerance, color=shade, linestyle=":", linewidth=1)
    if any(method.tolerance for method in result.methods.values()):
        lines.append(Line2D([], [], color=style.INK, linestyle=":", linewidth=1))
        names.append("tolerance")
    axes.set(xscale="log", yscale="log", xlabel="energy evaluations")
    axes.set_ylabel(f"$|E - {baseline(result)[1]}|$ ({result.units.energy})")
    axes.grid(color="#EEEEEE")
    figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 4))
    return figure
