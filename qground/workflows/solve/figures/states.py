"""The potential with its levels, each method's ground state, and how those differ from the reference's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.problems.curve import Curve
from qground.workflows.solve.figures.view import (
    MOST_STATES,
    Range,
    amplitude_label,
    curve,
    energy_range,
    one_particle_picture,
    real_form,
    x_range,
)
from qground.workflows.solve.result import Result

MOST_MARKS = 150


def states_figure(result: Result) -> Figure:
    grounds = {
        label: _in_phase(method.wavefunctions[0], result)
        for label, method in result.methods.items()
        if len(result.energies) and len(method.wavefunctions)
    }
    compared = "reference" in grounds and len(grounds) > 1
    heights = [2.6 if len(result.energies) < 4 else 3.6, 1.7, 1.6][: 1 + bool(grounds) + compared]
    figure = style.new_figure(result.title, "potential and states", (6.8, 0.7 + sum(heights)))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    view = draw_well(panels[0], result)
    if grounds:
        _draw_grounds(panels[1], result, grounds, view)
    if compared:
        _draw_differences(panels[2], result, grounds, view)
    panels[-1].set(xlim=view, xlabel=f"$x$ ({result.units.length})")
    figure.align_ylabels()
    return figure


def draw_well(axes: Axes, result: Result) -> Range:
    """V, with each state on its level, and the stretch of x that is worth showing.

    A total energy is no level in V. Interacting particles have theirs in V plus the mean field,
    and two exact electrons have none.
    """
    seen, name = one_particle_picture(result)
    view = x_range(seen)
    _draw_potential(axes, seen, view)
    if field := result.methods[result.answered_by].records.get("mean_field"):
        effective = curve(result.x, result.potential + field.values, view, smooth=False)
        axes.plot(*effective, "--", color=style.INK, linewidth=0.9, label="$V$ + mean field")
        axes.legend(loc="lower right")
    if name and len(seen.energies):
        _draw_levels(axes, seen, view, name)
    return view


def _in_phase(state: Array, result: Result) -> Array:
    """The state with the answer's sign. In a rough state, a stray ripple may have been the first lobe."""
    return state * (np.sign(np.vdot(state, result.weights * result.wavefunctions[0])) or 1)


def _draw_potential(axes: Axes, result: Result, view: Range) -> None:
    low, high = energy_range(result, view)
    clipped = np.clip(result.potential, low - 3 * (high - low), high + 3 * (high - low))
    x, potential = curve(result.x, clipped, view, smooth=False)
    axes.fill_between(x, low, np.maximum(potential, low), color="#EEEEEE", linewidth=0)
    axes.plot(x, potential, color=style.INK, linewidth=1.2)
    if result.table:
        _mark_rows(axes, result.table, view)
    axes.set(ylim=(low, high), ylabel=f"$V$, $E$ ({result.units.energy})")


def _mark_rows(axes: Axes, table: Curve, view: Range) -> None:
    """The table's own points; every so many of them, where they would merge into a line."""
    margin = 1e-6 * (view[1] - view[0])
    x = table.knots(view[0] - margin, view[1] + margin)
    x = x[:: 1 + len(x) // MOST_MARKS]
    axes.plot(x, table(x), "o", color=style.INK, markerfacecolor="white", markersize=3, label="table")


def _draw_levels(axes: Axes, result: Result, view: Range, symbol: str) -> None:
    """Each state is drawn on its level. Levels too close to tell apart share a label."""
    energies, states = result.energies[:MOST_STATES], real_form(result.wavefunctions[:MOST_STATES])
    low, high = axes.get_ylim()
    groups = np.split(np.arange(len(energies)), 1 + np.flatnonzero(np.diff(energies) > 0.05 * (high - low)))
    height = min(0.2, 0.45 / (len(groups) + 0.5)) * (high - low)
    for n, (energy, state) in enumerate(zip(energies, states, strict=True)):
        x, psi = curve(result.x, state, view)
        lifted = energy + height * psi / np.abs(psi).max()
        shade = style.COLOURS[n % len(style.COLOURS)]
        axes.axhline(energy, color=shade, linewidth=0.6)
        axes.fill_between(x, energy, lifted, color=shade, alpha=0.2, linewidth=0)
        axes.plot(x, lifted, color=shade, linewidth=1.1)
        low, high = min(low, lifted.min() - 0.1 * height), max(high, lifted.max() + 0.1 * height)
    axes.set_ylim(low, high)
    for first, last in (group[[0, -1]] for group in groups):
        name = "\N{EN DASH}".join(symbol.replace("#", str(n)) for n in sorted({first, last}))
        place = (1.01, (energies[first] + energies[last]) / 2)
        axes.annotate(name, place, xycoords=("axes fraction", "data"), va="center")


def _ground_symbol(result: Result) -> str:
    """Of electrons, a method's `wavefunctions` holds the root of the density per particle."""
    electrons = result.interacting and "chemical_potential" not in result.observables
    return r"\sqrt{n/N}" if electrons else r"\psi_0"


def _draw_grounds(axes: Axes, result: Result, grounds: dict[str, Array], view: Range) -> None:
    lines = [
        axes.plot(*curve(result.x, real_form(state), view), **_line_style(result, label))[0]
        for label, state in grounds.items()
    ]
    axes.update_datalim([(view[0], 0.0)])
    axes.set_ylabel(amplitude_label(result, result.wavefunctions, _ground_symbol(result)))
    names = [style.literal(label) for label in grounds]
    axes.figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 4), handlelength=3)


def _draw_differences(axes: Axes, result: Result, grounds: dict[str, Array], view: Range) -> None:
    reference = grounds["reference"]
    rounding = np.finfo(float).eps * np.abs(reference).max()
    for label, state in grounds.items():
        if label != "reference":
            difference = np.maximum(np.abs(state - reference), rounding)
            x, logarithm = curve(result.x, np.log(difference), view, smooth=False)
            axes.semilogy(x, np.exp(logarithm), **_line_style(result, label), linewidth=1.1)
    lowest, highest = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(lowest), 10 ** np.ceil(highest))
    axes.minorticks_off()
    axes.set_ylabel(
        amplitude_label(result, reference.real, rf"|{_ground_symbol(result)} - \psi_\mathrm{{ref}}|")
    )


def _line_style(result: Result, label: str) -> dict[str, Any]:
    """Dashes over a broad grey reference, so that curves which coincide all stay visible."""
    if label == "reference":
        return {"color": style.GREY, "linewidth": 5, "zorder": 1.5}
    return {"color": style.colour(result.methods, label), "linestyle": style.dashes(result.methods, label)}
