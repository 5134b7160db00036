"""Figures of the solution: V with its levels, each method's ground state, and the particles' density."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from qground.optimize.arrays import Array
from qground.output import style
from qground.solvers.run import qualified
from qground.workflows.solve.figures import view
from qground.workflows.solve.result import Result

MAX_MARKERS = 150  # more of a table's points would merge into a line
PIXELS = 300  # along a side of the pair's image: smooth to the eye, in a small file
MU_BRACKET = 4  # the Thomas-Fermi mu - min V is below the true one, so this multiple safely brackets it


def states_figure(result: Result) -> Figure:
    """Draw up to three panels: V with its levels, each method's ground state, and their errors."""
    grounds = {
        label: _with_common_sign(method.wavefunctions[0], result)
        for label, method in result.methods.items()
        if len(result.energies) and len(method.wavefunctions)
    }
    compared = "reference" in grounds and len(grounds) > 1
    heights = [2.6 if len(result.energies) < 4 else 3.6, 1.7, 1.6][: 1 + bool(grounds) + compared]
    figure = style.new_figure(result.title, "potential and states", (6.8, 0.7 + sum(heights)))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    limits = draw_well(panels[0], result)
    # For electrons, a method's `wavefunctions` holds the square root of the density per particle.
    electrons = result.interacting and "chemical_potential" not in result.observables
    symbol = r"\sqrt{n/N}" if electrons else r"\psi_0"
    if grounds:
        for label, state in grounds.items():
            look = style.method_line(result.methods, label)
            panels[1].plot(*view.curve(result.x, view.real_form(state), limits), **look)
        panels[1].update_datalim([(limits[0], 0.0)])
        panels[1].set_ylabel(view.amplitude_label(result, result.wavefunctions, symbol))
        names = (qualified(style.literal(label), result.methods[label].qualifier) for label in grounds)
        style.legend_below(figure, zip(panels[1].lines, names, strict=True), handlelength=3)
    if compared:
        _draw_differences(panels[2], result, grounds, limits)
        panels[2].set_ylabel(rf"$|{symbol} - \psi_\mathrm{{ref}}|$ ({result.units.length}$^{{-1/2}}$)")
    panels[-1].set(xlim=limits, xlabel=f"$x$ ({result.units.length})")
    figure.align_ylabels()
    return figure


def draw_well(axes: Axes, result: Result) -> view.Range:
    """Draw V with each state on its level, and return the range of x to show.

    For interacting particles these are the single-particle levels in V plus the mean field.
    """
    one_particle, symbol = view.one_particle_picture(result)
    limits = view.x_range(one_particle)
    _draw_potential(axes, one_particle, limits)
    if field := result.methods[result.answered_by].records.get("mean_field"):
        effective = view.curve(result.x, result.potential + field.values, limits, smooth=False)
        axes.plot(*effective, "--", color=style.INK, linewidth=0.9, label="$V$ + mean field")
        axes.legend(loc="lower right")
    if symbol and len(one_particle.energies):
        _draw_levels(axes, one_particle, limits, symbol)
    return limits


def _with_common_sign(state: Array, result: Result) -> Array:
    """Choose the state's arbitrary sign so that its overlap with the result's ground state is positive."""
    return state * (np.sign(np.vdot(state, result.weights * result.wavefunctions[0])) or 1)


def _draw_potential(axes: Axes, result: Result, limits: view.Range) -> None:
    """Draw V, clipped well outside the panel, and the points of the table that it came from."""
    low, high = view.energy_range(result, limits)
    clipped = np.clip(result.potential, low - 3 * (high - low), high + 3 * (high - low))
    x, potential = view.curve(result.x, clipped, limits, smooth=False)
    axes.fill_between(x, low, np.maximum(potential, low), color=style.FAINT, linewidth=0)
    axes.plot(x, potential, color=style.INK, linewidth=1.2)
    if table := result.table:
        margin = 1e-6 * (limits[1] - limits[0])  # so that rounding does not lose the points at the ends
        x = table.knots(limits[0] - margin, limits[1] + margin)
        x = x[:: 1 + len(x) // MAX_MARKERS]
        axes.plot(x, table(x), "o", color=style.INK, markerfacecolor="white", markersize=3, label="table")
    axes.set(ylim=(low, high), ylabel=f"$V$, $E$ ({result.units.energy})")


def _draw_levels(axes: Axes, result: Result, limits: view.Range, symbol: str) -> None:
    """Draw each state on its level. Levels that are too close for a label each share one."""
    energies = result.energies[: view.MAX_STATES]
    low, high = axes.get_ylim()
    gaps = np.flatnonzero(np.diff(energies) > style.LABEL_SPACING * (high - low))
    groups = np.split(np.arange(len(energies)), 1 + gaps)
    height = min(0.2, 0.45 / (len(groups) + 0.5)) * (high - low)
    for n, energy in enumerate(energies):
        x, psi = view.curve(result.x, view.real_form(result.wavefunctions[n]), limits)
        shifted, colour = energy + height * psi / np.abs(psi).max(), style.nth_colour(n)
        axes.axhline(energy, color=colour, linewidth=0.6)
        axes.fill_between(x, energy, shifted, color=colour, alpha=0.2, linewidth=0)
        axes.plot(x, shifted, color=colour, linewidth=1.1)
        low, high = min(low, shifted.min() - 0.1 * height), max(high, shifted.max() + 0.1 * height)
    axes.set_ylim(low, high)
    for first, last in (group[[0, -1]] for group in groups):
        name = "\N{EN DASH}".join(symbol.replace("#", str(n)) for n in sorted({first, last}))
        style.label_right(axes, name, (energies[first] + energies[last]) / 2)


def _draw_differences(axes: Axes, result: Result, grounds: dict[str, Array], limits: view.Range) -> None:
    """Draw |psi - psi_ref| for each method, on a logarithmic axis."""
    reference = grounds["reference"]
    rounding = np.finfo(float).eps * np.abs(reference).max()
    for label, state in grounds.items():
        if label != "reference":
            difference = np.maximum(np.abs(state - reference), rounding)
            x, logarithm = view.curve(result.x, np.log(difference), limits, smooth=False)
            axes.semilogy(x, np.exp(logarithm), **style.method_line(result.methods, label), linewidth=1.1)
    lowest, highest = np.log10(axes.get_ylim())
    axes.set_ylim(10 ** np.floor(lowest), 10 ** np.ceil(highest))
    axes.minorticks_off()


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


def _draw_density(axes: Axes, result: Result, limits: view.Range) -> None:
    assert result.density is not None
    x, density = view.curve(result.x, result.density, limits)
    axes.fill_between(x, density, color=style.BLUE, alpha=0.2, linewidth=0)
    axes.plot(x, density, color=style.BLUE, label=style.literal(result.answered_by))
    if (approximation := thomas_fermi(result)) is not None:
        x, density = view.curve(result.x, approximation, limits, smooth=False)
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
    left, right = view.support(result, result.wavefunctions[:1])
    onto_pixels = make_interp_spline(result.x, np.eye(len(result.x)), k=1)(np.linspace(left, right, PIXELS))
    image, length = onto_pixels @ psi.T @ onto_pixels.T, result.units.length
    peak = np.abs(image).max()
    shown = axes.imshow(image, "RdBu", vmin=-peak, vmax=peak, origin="lower", extent=(left, right) * 2)
    axes.set(xlabel=f"$x_1$ ({length})", ylabel=f"$x_2$ ({length})")
    axes.figure.colorbar(shown, label=rf"$\Psi(x_1, x_2)$ ({length}$^{{-1}}$)", shrink=0.8)
