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

PIXELS = 300  # along a side of the pair's image: smooth to the eye, in a small file
MU_BRACKET = 4  # the Thomas-Fermi mu - min V is below the true one, so this multiple safely brackets it


def density_figure(result: Result) -> Figure:
    """Draw V above the density, and beside them Psi(x1, x2) if the result has a pair's wavefunction."""
    pair = result.methods[result.answered_by].records.get("pair/wavefunction")
    figure = style.new_figure(result.title, "density", (9.6, 4.4) if pair else (6.8, 5.4))
    layout = [["well", "pair"], ["density", "pair"]] if pair else [["well"], ["density"]]
    panels = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    panels["well"].sharex(panels["density"])
    panels["well"].tick_params(labelbottom=False)
    _draw_density(panels["density"], result, limits=draw_well(panels["well"], result))
    if pair:
        _draw_pair(panels["pair"], result, pair.values)
    figure.align_ylabels([panels["well"], panels["density"]])
    return figure


def _draw_density(axes: Axes, result: Result, limits: Range) -> None:
    assert result.density is not None
    x, density = curve(result.x, result.density, limits)
    axes.fill_between(x, density, color=style.BLUE, alpha=0.2, linewidth=0)
    axes.plot(x, density, color=style.BLUE, label=style.literal(result.answered_by))
    if (approximation := thomas_fermi(result)) is not None:
        x, density = curve(result.x, approximation, limits, smooth=False)
        axes.plot(x, density, "--", color=style.RED, label="Thomas-Fermi")
        axes.legend(loc="lower center")
    length = result.units.length
    axes.set(xlim=limits, ylim=(0, None), xlabel=f"$x$ ({length})", ylabel=f"$n$ ({length}$^{{-1}}$)")


def thomas_fermi(result: Result) -> Array | None:
    """Return the Thomas-Fermi density n = max(mu - V, 0) / g of a condensate, with mu such that it sums to 1.

    It neglects the kinetic energy, so the answer is None unless the repulsion is the larger.
    """
    found, weights = result.observables, result.weights
    if "chemical_potential" not in found or found["interaction_energy"][0] <= found["kinetic_energy"][0]:
        return None
    g = 2 * found["interaction_energy"][0] / (weights @ result.wavefunctions[0] ** 4)
    bottom = result.potential.min()
    true_mu = found["chemical_potential"][0] - bottom

    def density(mu_ratio: float) -> Array:
        return np.maximum(mu_ratio * true_mu - (result.potential - bottom), 0) / g

    if not weights @ density(MU_BRACKET) > 1:  # the repulsion is lost in the rounding of V
        return None
    return density(brentq(lambda mu_ratio: weights @ density(mu_ratio) - 1, 0, MU_BRACKET))


def _draw_pair(axes: Axes, result: Result, psi: Array) -> None:
    left, right = support(result, result.wavefunctions[:1])
    onto_pixels = make_interp_spline(result.x, np.eye(len(result.x)), k=1)(np.linspace(left, right, PIXELS))
    image, length = onto_pixels @ psi.T @ onto_pixels.T, result.units.length
    peak = np.abs(image).max()
    shown = axes.imshow(image, "RdBu", vmin=-peak, vmax=peak, origin="lower", extent=(left, right) * 2)
    axes.set(xlabel=f"$x_1$ ({length})", ylabel=f"$x_2$ ({length})")
    axes.figure.colorbar(shown, label=rf"$\Psi(x_1, x_2)$ ({length}$^{{-1}}$)", shrink=0.8)
