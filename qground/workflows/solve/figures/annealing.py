"""An annealer's thermodynamics: mean energy, specific heat and acceptance against temperature."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.solve.figures.view import baseline, excess
from qground.workflows.solve.result import Result

MOST_NAMED = 8  # coolings in the legend


def annealing_figure(result: Result, label: str) -> Figure:
    records, unit = result.methods[label].records, result.units.energy
    temperature = records["annealing/temperature"].values
    heat = records["annealing/specific_heat"].values
    curves = (
        excess(records["annealing/mean_energy"].values, result),
        np.where(heat > 0, heat, np.nan),
        records["annealing/acceptance"].values,
    )
    figure = style.new_figure(result.title, f"cooling of {style.literal(label)}", (6.8, 6.2))
    panels = figure.subplots(3, sharex=True, height_ratios=[2, 1.6, 1])

    coolings = _coolings(temperature)
    ramp = colormaps["viridis"](np.linspace(0, 0.85, len(coolings)))
    shades = list(ramp) if len(coolings) > 1 else [style.colour(result.methods, label)]
    for axes, values in zip(panels, curves, strict=True):
        for stages, shade in zip(coolings, shades, strict=True):
            axes.plot(temperature[stages], values[stages], ".-", color=shade, linewidth=1, markersize=3)
        axes.grid(color="#EEEEEE")

    energy_panel, heat_panel, acceptance_panel = panels
    energy_panel.set(yscale="log", ylabel=rf"$\langle E \rangle - {baseline(result)[1]}$ ({unit})")
    heat_panel.set(yscale="log" if np.any(heat > 0) else "linear")
    heat_panel.set_ylabel(r"specific heat, $\mathrm{var}(E) / T^2$")
    acceptance_panel.set(xscale="log", xlabel=f"temperature ({unit})", ylim=(0, 1), ylabel="acceptance")
    acceptance_panel.invert_xaxis()  # so that time runs to the right
    if len(coolings) > 1:
        named = np.unique(np.linspace(0, len(coolings) - 1, MOST_NAMED).round().astype(int))
        lines, names = [energy_panel.lines[n] for n in named], [str(n + 1) for n in named]
        figure.legend(lines, names, title="cooling", loc="outside right center")
    figure.align_ylabels()
    return figure


def _coolings(temperature: Array) -> list[Array]:
    """The stages of each cooling. A new one begins where T rises, or drops far more than before and after."""
    drops = -np.diff(np.log(np.maximum(temperature, np.finfo(float).tiny)))
    padded = np.r_[np.inf, np.abs(drops), np.inf]
    jumps = (drops < 0) | (drops > 2.5 * np.maximum(padded[:-2], padded[2:]))
    return np.split(np.arange(len(temperature)), 1 + np.flatnonzero(jumps))
