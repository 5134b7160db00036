"""A sweep's levels: against one key, as a band structure, as a map, and their error against the grid."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.sweep.figures.layout import (
    BLOCH_PHASE,
    FAILED,
    SKIPPED,
    Layout,
    Scale,
    ranked_keys,
    troubles,
)
from qground.workflows.sweep.result import Sweep

MOST_LEVELS, MOST_PANELS = 40, 6


def levels_figure(sweep: Sweep) -> Figure:
    """All levels in one panel. A family gets a panel for each level, or for each band structure."""
    layout = Layout(sweep)
    energies, bands = _levels(layout, sweep.energies), layout.x.key == BLOCH_PHASE
    if layout.size > 1 and not bands:
        return _family_figure(layout, energies[..., :MOST_PANELS])
    subject = _lowest("band structure" if bands else "levels", MOST_LEVELS, sweep)
    figure, panels = layout.figure(subject, len(energies))
    for member, (axes, name) in enumerate(zip(panels, layout.names, strict=True)):
        _draw_levels(axes, layout, energies[member, :, :MOST_LEVELS], bands)
        axes.set(title=name, ylabel=f"$E$ ({sweep.units.energy})")
        layout.finish(axes, slice(member, member + 1))
    layout.legend(figure, [], [])
    return figure


def _draw_levels(axes: Axes, layout: Layout, energies: Array, bands: bool) -> None:
    """Each is named where it ends, if there is room. A band is shaded, so that the gaps stand out."""
    found = [(n, level) for n, level in enumerate(energies.T) if not np.isnan(level).all()]
    named = -np.inf
    for n, level in found:
        shade, known = style.COLOURS[n % len(style.COLOURS)], level[~np.isnan(level)]
        layout.curve(axes, level, shade)
        if bands:
            axes.axhspan(known.min(), known.max(), color=shade, alpha=0.1, linewidth=0)
        if abs(known[-1] - named) > 0.05 * (np.nanmax(energies) - np.nanmin(energies)):
            named = known[-1]
            axes.annotate(
                f"$E_{{{n}}}$", (1.01, named), xycoords=("axes fraction", "data"), va="center", color=shade
            )
    axes.use_sticky_edges = False


def _family_figure(layout: Layout, energies: Array) -> Figure:
    figure, panels = layout.figure(_lowest("levels", MOST_PANELS, layout.sweep), energies.shape[-1])
    for n, axes in enumerate(panels):
        lines = [layout.curve(axes, row, layout.shade(member)) for member, row in enumerate(energies[..., n])]
        axes.set_ylabel(f"$E_{{{n}}}$ ({layout.sweep.units.energy})")
        layout.finish(axes)
    layout.legend(figure, lines, layout.names)
    return figure


def map_keys(sweep: Sweep) -> list[str]:
    """The two keys of a map, if there are two with three values or more."""
    keys = [key for key in ranked_keys(sweep) if len(sweep.values[key]) > 2]
    return keys[:2] if len(keys) > 1 else []


def map_figure(sweep: Sweep) -> Figure:
    """The levels in colour over two keys. With more keys, the ground level for each of their values."""
    layout = Layout(sweep, *map_keys(sweep))
    (x, y), energies = layout.scales, _levels(layout, sweep.energies)
    levels = range(min(energies.shape[-1], 4) if layout.size == 1 else 1)
    shown = [(member, n) for member in range(len(energies)) for n in levels]
    figure, panels = layout.figure(_lowest("levels", len(levels), sweep), len(shown))
    for axes, (member, n) in zip(panels, shown, strict=True):
        known = np.ma.masked_invalid(energies[..., n]).compressed()
        colours = Normalize(known.min(), known.max()) if known.size else Normalize(0, 1)
        mesh = axes.pcolormesh(
            _edges(x), _edges(y), energies[member, ..., n].T, norm=colours, rasterized=True
        )
        figure.colorbar(mesh, label=f"$E_{{{n}}}$ ({sweep.units.energy})")
        for chosen, look in zip(troubles(layout.statuses[member]), (FAILED, SKIPPED), strict=True):
            across, up = (indices[:: 1 + len(indices) // 2000] for indices in np.nonzero(chosen))
            axes.plot(x.places[across], y.places[up], **look)
        axes.set_title(layout.names[member])
        x.label(axes)
        y.label(axes, "y")
    layout.legend(figure, [], [])
    return figure


def _edges(scale: Scale) -> Array:
    """Of the cells around the values, halfway as the axis shows them."""
    places = np.log(scale.places) if scale.is_geometric else scale.places
    padded = np.r_[2 * places[0] - places[1], places, 2 * places[-1] - places[-2]]
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if scale.is_geometric else edges


def grid_keys(sweep: Sweep) -> list[str]:
    return [key for key in ranked_keys(sweep) if key.startswith("grid.")]


def error_figure(sweep: Sweep) -> Figure:
    """Each level's distance from the continuum's, or in a family the ground level's."""
    layout = Layout(sweep, grid_keys(sweep)[0])
    errors, names = _levels(layout, sweep.error_estimates), layout.names
    if layout.size == 1:
        curves, symbol = errors[0].T[:MOST_PANELS], "the level"
        names = [f"$E_{{{n}}}$" for n in range(len(curves))]
    else:
        curves, symbol = errors[..., 0], "$E_0$"
    figure, [axes] = layout.figure("the grid's error", 1)
    lines: list[Line2D] = []
    for index, curve in enumerate(curves):
        lines.append(layout.curve(axes, np.where(curve > 0, curve, np.nan), layout.shade(index)))
        if layout.x.key == "grid.points" and (order := observed_order(layout.x.places - 1, curve)):
            names[index] += f": slope \N{MINUS SIGN}{order:.1f}"
    axes.set_ylabel(f"error of {symbol} ({sweep.units.energy})")
    style.whole_decades(axes, "y")
    layout.finish(axes, log=layout.x.key in ("grid.points", "grid.tolerance"))
    layout.legend(figure, lines, names)
    return figure


def observed_order(intervals: Array, errors: Array) -> float | None:
    """p in error ~ intervals^-p, between the finest grids on which the error still falls steadily.

    Coarse grids have not reached the law yet, and very fine ones have met rounding.
    """
    known = (intervals > 0) & (errors > 0)
    sizes, first = np.unique(intervals[known], return_index=True)
    slopes = -np.diff(np.log(errors[known][first])) / np.diff(np.log(sizes))
    falling = slopes[slopes > 0.3]
    steady = falling[1:][np.abs(np.diff(falling)) < 0.03 * falling[1:]]
    return float(steady[-1]) if steady.size else float(np.median(falling)) if falling.size else None


def _levels(layout: Layout, values: Array) -> Array:
    """With one level of NaN if every point failed, so that the failures still get their figure."""
    return layout.arranged(values if values.shape[-1] else np.full((*layout.sweep.shape, 1), np.nan))


def _lowest(subject: str, count: int, sweep: Sweep) -> str:
    total = sweep.energies.shape[-1]
    return f"{subject}, the lowest {count} of {total}" if total > count else subject
