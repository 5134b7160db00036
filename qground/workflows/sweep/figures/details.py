"""A sweep's observables, and what its methods achieved and spent."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.sweep.figures.layout import Layout, ranked_keys
from qground.workflows.sweep.result import Sweep

MOST_PANELS = 12
NOISE = 1e-7  # of a quantity's scale; what vanishes by symmetry is drawn as zero


class Panel(NamedTuple):
    label: str
    values: Array  # (member, place, level, part); a part is a nucleus, say


def observables_figure(sweep: Sweep) -> Figure:
    """A colour for each level. In a family, a colour for each member, and only the ground state."""
    layout = Layout(sweep)
    shown = list(islice(_panels(layout), MOST_PANELS))
    family = layout.size > 1
    figure, panels = layout.figure("ground-state observables" if family else "observables", len(shown))
    legend: dict[str, Line2D] = {}
    for axes, (label, values) in zip(panels, shown, strict=True):
        for index in range(len(values) if family else min(values.shape[2], len(style.COLOURS))):
            parts = values[index, :, 0] if family else values[0, :, index]
            for part, curve in enumerate(parts.T[: len(style.DASHES)]):
                line = layout.curve(axes, curve, layout.shade(index), style.DASHES[part])
                legend.setdefault(layout.names[index] if family else f"$n = {index}$", line)
        axes.set_ylabel(label)
        layout.finish(axes)
    layout.legend(figure, list(legend.values()), list(legend))
    return figure


def has_observables(sweep: Sweep) -> bool:
    return any(_panels(Layout(sweep)))


def _panels(layout: Layout) -> Iterator[Panel]:
    """An operator gives its expectation values, and the size of its elements with the ground state."""
    sweep, keys = layout.sweep, len(layout.sweep.values)
    for name, record in sweep.observables.items():
        if name == "nodes" or not np.isfinite(record.values).any():
            continue
        values, text, axes = layout.arranged(record.values), style.literal(name, 20), record.axes[keys:]
        if name == "mean_position" and "width" in sweep.observables:
            values = _steadied(values, layout.arranged(sweep.observables["width"].values))
        elif len(axes) > 1:
            largest = np.fmax.reduce(np.abs(values), axis=tuple(range(2, values.ndim)), keepdims=True)
            values = np.where(np.abs(values) < NOISE * largest, 0, values)
        if axes == ("bra", "ket"):
            n = "n" if layout.size == 1 else "0"
            yield Panel(rf"$\langle {n}|${text}$|{n}\rangle$", np.diagonal(values, 0, 2, 3).real[..., None])
            if values.shape[-1] > 1 and layout.size == 1:
                yield Panel(rf"$|\langle 0|${text}$|n\rangle|$", np.abs(values[:, :, 0, :, None]))
            continue
        unit = sweep.units.label(record.dimension)
        label = text + ("" if unit == "1" else f" ({unit})")
        if len(axes) > 1 and values.shape[3] > 1:
            label += f"\ncomponents 0 to {min(values.shape[3], len(style.DASHES)) - 1}"
        yield Panel(label, values.real.reshape(*values.shape[:2], values.shape[2] if axes else 1, -1))


def _steadied(positions: Array, widths: Array) -> Array:
    """Positions that stay at a centre of symmetry are drawn there, and not as magnified noise."""
    known = positions[~np.isnan(positions)]
    if not known.size or np.ptp(known) > (noise := NOISE * np.nanmax(widths)):
        return positions
    return np.where(np.isnan(positions), np.nan, known[0] if abs(known[0]) > noise else 0.0)


def compares_methods(sweep: Sweep) -> bool:
    """Whether the methods themselves are of interest: there are several, or their options are swept."""
    swept = any(key == "seed" or key.startswith("methods.") for key in sweep.values)
    return len(sweep.methods) > (0 if swept else 1)


def methods_figure(sweep: Sweep) -> Figure:
    """A colour for each method. In a family, a row of panels for each, and a colour for each member."""
    keys = ranked_keys(sweep)
    layout = Layout(sweep, next((key for key in keys if key.startswith("methods.")), keys[0]))
    family = layout.size > 1
    figure, panels = layout.figure("the methods", 3 * (len(sweep.methods) if family else 1))
    titles = (rf"$|E - E_\mathrm{{ref}}|$ ({sweep.units.energy})", "energy evaluations", "time (s)")
    legend: dict[str, Line2D] = {}
    for rank, (label, method) in enumerate(sweep.methods.items()):
        errors = np.maximum(np.abs(method.errors), 4 * np.finfo(float).eps * np.abs(method.energies))
        row = panels[3 * rank * family :][:3]
        for axes, title, values in zip(
            row, titles, (errors, method.evaluations, method.seconds), strict=True
        ):
            for member, curve in enumerate(layout.arranged(np.where(values > 0, values, np.nan))):
                shade = layout.shade(member) if family else style.colour(sweep.methods, label)
                line = layout.curve(axes, curve, shade)
                legend.setdefault(layout.names[member] if family else style.literal(label), line)
            axes.set(ylabel=title, title=style.literal(label) if family else "")
    for axes in panels:
        style.whole_decades(axes, "y")
        layout.finish(axes)
    layout.legend(figure, list(legend.values()), list(legend))
    return figure
