"""An annealer's thermodynamics: mean energy, specific heat and acceptance against temperature."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.solve.figures.view import baseline, excess
from qground.workflows.solve.result import Result

MAX_NAMED_COOLINGS = 8  # a longer legend would not fit
RESTART_DROP = 2.5  # a step in ln T this many times its neighbours is not part of a smooth schedule


def annealing_figure(result: Result, label: str) -> Figure:
    """Draw an annealer's mean energy, specific heat and acceptance rate against temperature."""
    records, unit = result.methods[label].records, result.units.energy
    temperature = records["annealing/temperature"].values
    heat = records["annealing/specific_heat"].values
    energy = excess(records["annealing/mean_energy"].values, result)
    curves = energy, style.positive(heat), records["annealing/acceptance"].values
    figure = style.new_figure(result.title, f"cooling of {style.literal(label)}", (6.8, 6.2))
    top, middle, bottom = panels = figure.subplots(3, sharex=True, height_ratios=[2, 1.6, 1])

    coolings = _coolings(temperature)
    ramp = colormaps["viridis"](np.linspace(0, 0.85, len(coolings)))
    colours = list(ramp) if len(coolings) > 1 else [style.colour(result.methods, label)]
    for axes, values in zip(panels, curves, strict=True):
        for stages, colour in zip(coolings, colours, strict=True):
            axes.plot(temperature[stages], values[stages], ".-", color=colour, linewidth=1, markersize=3)
        axes.grid()

    top.set(yscale="log", ylabel=rf"$\langle E \rangle - {baseline(result)[1]}$ ({unit})")
    middle.set(
        yscale="log" if np.any(heat > 0) else "linear", ylabel=r"specific heat, $\mathrm{var}(E) / T^2$"
    )
    bottom.set(xscale="log", xlabel=f"temperature ({unit})", ylim=(0, 1), ylabel="acceptance")
    bottom.invert_xaxis()  # so that time runs to the right
    if len(coolings) > 1:
        named = style.spaced_indices(len(coolings), MAX_NAMED_COOLINGS)
        lines, names = [top.lines[n] for n in named], [str(n + 1) for n in named]
        figure.legend(lines, names, title="cooling", loc="outside right center")
    figure.align_ylabels()
    return figure


def _coolings(temperature: Array) -> list[Array]:
    """Split the stages into coolings. A new one begins where T rises, or drops abruptly."""
    drops = -np.diff(np.log(np.maximum(temperature, np.finfo(float).tiny)))
    padded = np.r_[np.inf, np.abs(drops), np.inf]
    jumps = (drops < 0) | (drops > RESTART_DROP * np.maximum(padded[:-2], padded[2:]))
    return np.split(np.arange(len(temperature)), 1 + np.flatnonzero(jumps))
