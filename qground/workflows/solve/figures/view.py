"""Choosing what to show: a grid may be far wider than the states, and V far higher than the levels."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.solve.result import Result

Range = tuple[float, float]
MOST_STATES = 12  # more would hide the potential
SAMPLES = 1200  # along a curve


def one_particle_picture(result: Result) -> tuple[Result, str]:
    """The result with the levels and states of single particles, and the levels' label, with # for n.

    Two exact electrons have no levels and so no label. Their mean energy in V still sets the view.
    """
    found = result.observables
    if not result.interacting:
        return result, "$E_{#}$"
    if result.orbitals is not None:
        levels = found["orbital_energies"][0]
        return replace(result, energies=levels, wavefunctions=result.orbitals), r"$\epsilon_{#}$"
    if "chemical_potential" in found:
        return replace(result, energies=found["chemical_potential"]), r"$\mu$"
    return replace(result, energies=(found["kinetic_energy"] + found["potential_energy"]) / 2), ""


def x_range(result: Result) -> Range:
    """Where any method's state lives, and the wells nearby that compete for it."""
    x = result.x
    if not len(result.energies):
        return x[0], x[-1]
    grounds = (state for method in result.methods.values() for state in method.wavefunctions[:1])
    states = [*result.wavefunctions[:MOST_STATES], *grounds]
    ends = np.array([support(result, state) for state in states])
    left, right = ends.min(), ends.max()
    width = right - left
    wells = x[_low_wells(result)]
    wells = wells[(wells > left - 4 * width) & (wells < right + 4 * width)]
    if len(wells):
        left, right = min(left, wells[0] - 0.4 * width), max(right, wells[-1] + 0.4 * width)
    margin = 0.15 * width
    return max(x[0], left - margin), min(x[-1], right + margin)


def support(result: Result, state: Array, tail: float = 1e-5) -> Range:
    """The interval that holds all of a state's probability but `tail` on each side."""
    held = np.cumsum(result.weights * np.abs(state) ** 2)
    first, last = np.searchsorted(held, held[-1] * np.array([tail, 1 - tail]))
    return result.x[max(first - 1, 0)], result.x[min(last + 1, len(held) - 1)]


def energy_range(result: Result, view: Range) -> Range:
    """From the well's floor to somewhat above the levels, leaving out walls and singularities."""
    shown = result.potential[(result.x >= view[0]) & (result.x <= view[1])]
    shown = shown[np.isfinite(shown)] if np.isfinite(shown).any() else np.zeros(1)
    if len(result.energies):
        ground, top = result.energies[0], result.energies[:MOST_STATES][-1]
        low, depth = min(ground, shown.min()), _depth(result)
        if low < ground - 3 * depth:  # a singularity or a needle, whose floor would squash the levels
            low = ground - (np.clip(top - ground, 0.1 * depth, depth) if top > ground else depth)
        headroom = np.clip(shown.max() - top, 0, 6 * (ground - low))
        high = top + max(headroom, 0.25 * (top - low))
    else:
        low, high = np.quantile(shown, [0.02, 0.98])
    margin = max(0.06 * (high - low), 1e-12 * abs(high)) or 1.0
    return low - margin, high + margin


def _depth(result: Result) -> float:
    """How far V falls below E0, leaving out the deepest 2% of the ground state's probability."""
    order = np.argsort(result.potential)  # NaN comes last
    held = np.cumsum((result.weights * np.abs(result.wavefunctions[0]) ** 2)[order])
    return max(0.0, result.energies[0] - result.potential[order[np.searchsorted(held, 0.02 * held[-1])]])


def _low_wells(result: Result) -> Array:
    """The indices of V's local minima that lie below the levels, or not far above them."""
    inner, before, after = result.potential[1:-1], result.potential[:-2], result.potential[2:]
    ceiling = result.energies[:MOST_STATES][-1] + 6 * _depth(result)
    return 1 + np.flatnonzero((inner < before) & (inner < after) & (inner < ceiling))


def curve(x: Array, y: Array, view: Range, *, smooth: bool = True) -> tuple[Array, Array]:
    """About as many points as a figure can show: a fine grid is thinned, and a coarse one interpolated.

    A curve that is not `smooth` may have steps, and is interpolated without overshoot.
    """
    first, last = np.searchsorted(x, view)
    part = slice(max(first - 1, 0), last + 1)
    x, y = x[part], y[part]
    finite = np.isfinite(y)
    x, y = x[finite], y[finite]
    if len(x) > 4 * SAMPLES:
        # Each stretch keeps its extremes, so that no spike is lost.
        stretches = np.array_split(np.arange(len(x)), SAMPLES)
        extremes = [stretch[[y[stretch].argmin(), y[stretch].argmax()]] for stretch in stretches]
        kept = np.union1d(np.ravel(extremes), [0, len(x) - 1])
        return x[kept], y[kept]
    if not 4 <= len(x) < SAMPLES:
        return x, y
    # In units of the view, and without the nodes of a graded mesh that no pixel can tell apart.
    length = x[-1] - x[0]
    _, distinct = np.unique(np.round((x - x[0]) / length, 7), return_index=True)
    nodes = (x[distinct] - x[0]) / length
    places = np.union1d(nodes, np.linspace(0, 1, SAMPLES))
    return x[0] + length * places, (CubicSpline if smooth else PchipInterpolator)(nodes, y[distinct])(places)


def real_form(states: Array) -> Array:
    """What is drawn of a wavefunction: itself, or its modulus if it is complex."""
    return np.abs(states) if np.iscomplexobj(states) else states


def amplitude_label(result: Result, states: Array, symbol: str = r"\psi") -> str:
    bar = "|" if np.iscomplexobj(states) else ""
    return f"${bar}{symbol}{bar}$ ({result.units.length}$^{{-1/2}}$)"


def baseline(result: Result) -> tuple[float, str]:
    """What errors are measured from, and its symbol: the reference's ground energy, else the lowest found."""
    grounds = {label: float(each.energies[0]) for label, each in result.methods.items() if len(each.energies)}
    if "reference" in grounds:
        return grounds["reference"], r"E_\mathrm{ref}"
    return min(grounds.values(), default=0.0), r"E_\mathrm{lowest}"


def excess(energies: Array, result: Result) -> Array:
    """|E - baseline|, for a logarithmic axis."""
    ground = baseline(result)[0]
    return style.above_rounding(energies - ground, ground)
