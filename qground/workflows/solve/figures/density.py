"""Interacting particles: their levels in the well, their density, and a pair's wavefunction."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.solve.figures.states import draw_well
from qground.workflows.solve.figures.view import Range, curve, support
from qground.workflows.solve.result import Result

PIXELS = 300  # along a side of the pair's map


def density_figure(result: Result) -> Figure:
    pair = result.methods[result.answered_by].records.get("pair/wavefunction")
    figure = style.new_figure(result.title, "density", (9.6, 4.4) if pair else (6.8, 5.4))
    layout = [["well", "pair"], ["density", "pair"]] if pair else [["well"], ["density"]]
    panels = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    panels["well"].sharex(panels["density"])
    panels["well"].tick_params(labelbottom=False)
    view = draw_well(panels["well"], result)
    _draw_density(panels["density"], result, view)
    if pair:
        _draw_pair(panels["pair"], result, pair.values)
    figure.align_ylabels([panels["well"], panels["density"]])
    return figure


def _draw_density(axes: Axes, result: Result, view: Range) -> None:
    assert result.density is not None
    x, density = curve(result.x, result.density, view)
    axes.fill_between(x, density, color=style.COLOURS[0], alpha=0.2, linewidth=0)
    axes.plot(x, density, color=style.COLOURS[0], label=style.literal(result.answered_by))
    if (limit := thomas_fermi(result)) is not None:
        axes.plot(
            *curve(result.x, limit, view, smooth=False), "--", color=style.COLOURS[1], label="Thomas-Fermi"
        )
        axes.legend(loc="lower center")
    length = result.units.length
    axes.set(xlim=view, ylim=(0, None), xlabel=f"$x$ ({length})", ylabel=f"$n$ ({length}$^{{-1}}$)")


def thomas_fermi(result: Result) -> Array | None:
    """n = max(mu - V, 0) / g, for a condensate whose repulsion outweighs its kinetic energy."""
    found, weights = result.observables, result.weights
    if "chemical_potential" not in found or found["interaction_energy"][0] <= found["kinetic_energy"][0]:
        return None
    strength = 2 * found["interaction_energy"][0] / (weights @ result.wavefunctions[0] ** 4)
    floor = result.potential.min()
    depth = found["chemical_potential"][0] - floor  # the kinetic energy only raises mu

    def density(filling: float) -> Array:
        return np.maximum(filling * depth - (result.potential - floor), 0) / strength

    if not weights @ density(4) > 1:  # the repulsion is lost in the rounding of V
        return None
    return density(brentq(lambda filling: weights @ density(filling) - 1, 0, 4))


def _draw_pair(axes: Axes, result: Result, psi: Array) -> None:
    left, right = support(result, result.wavefunctions[0], 1e-3)
    onto_pixels = make_interp_spline(result.x, np.eye(len(result.x)), k=1)(np.linspace(left, right, PIXELS))
    image, length = onto_pixels @ psi.T @ onto_pixels.T, result.units.length
    peak = np.abs(image).max()
    shown = axes.imshow(
        image, "RdBu", vmin=-peak, vmax=peak, origin="lower", extent=(left, right, left, right)
    )
    axes.set(xlabel=f"$x_1$ ({length})", ylabel=f"$x_2$ ({length})")
    axes.figure.colorbar(shown, label=rf"$\Psi(x_1, x_2)$ ({length}$^{{-1}}$)", shrink=0.8)
