"""The nuclei's path, and the electrons around them."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qground.optimize.arrays import Array
from qground.output.plots import style
from qground.workflows.nuclei.result import Motion, Relaxation, Trajectory

BLUE, RED, GREEN = style.COLOURS[:3]


def geometry_figure(study: Relaxation) -> Figure:
    figure = style.new_figure(study.title, "the nuclei and the density", (6.8, 4.2))
    axes = figure.add_subplot()
    for index, name, shade, dashes in ((0, "start", "#888888", style.DASHES[1]), (-1, "end", BLUE, "-")):
        places = study.path_positions[index]
        axes.plot(study.x, study.densities[index], color=shade, linestyle=dashes, label=f"density, {name}")
        face = shade if index else "none"
        axes.plot(places, 0 * places, "o", color=shade, mfc=face, clip_on=False, label=f"nuclei, {name}")
    axes.set(xlabel=f"$x$ ({study.units.length})", ylabel=_density_label(study), xlim=_window(study))
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def descent_figure(study: Relaxation) -> Figure:
    figure = style.new_figure(study.title, f"the descent by {study.minimiser}", (8.4, 3.4))
    places, energy, force = panels = figure.subplots(1, 3)
    excess = study.path_energies - study.path_energies[-1]
    places.plot(study.path_positions, ".-")
    places.set_ylabel(f"positions ({study.units.length})")
    energy.plot(style.above_rounding(excess, study.path_energies[-1]), ".-", color=BLUE)
    energy.set_ylabel(rf"$|E - E_\mathrm{{end}}|$ ({study.units.energy})")
    force.plot(style.above_rounding(np.abs(study.path_forces).max(axis=1), 0.0), ".-", color=BLUE)
    force.set_ylabel(f"largest force ({study.units.label('force')})")
    for axes in (energy, force):
        style.whole_decades(axes, "y")
    for axes in panels:
        axes.set_xlabel("step")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        axes.grid(color=style.FAINT)
    return figure


def path_figure(study: Trajectory) -> Figure:
    """The nuclei over the density, and below them the distances between neighbours."""
    figure = style.new_figure(study.title, "the path of the nuclei", (7.4, 5.6))
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    times, length = study.times, study.units.length
    picture = above.pcolormesh(
        times[study.snapshot_steps], study.x, study.densities.T, cmap="Blues", vmin=0, rasterized=True
    )
    figure.colorbar(picture, ax=above, label=_density_label(study))
    above.plot(times, study.path_positions, color=style.COLOURS[4])
    above.set(ylabel=f"$x$ ({length})", ylim=_window(study))
    if len(study.positions) > 1:
        for n, gap in enumerate(np.diff(study.path_positions).T):
            below.plot(times, gap, color=style.COLOURS[n % 6], label=f"$R_{{{n + 1}}} - R_{{{n}}}$")
        below.set_ylabel(f"distance ({length})")
        if 2 < len(study.positions) <= 7:
            figure.legend(loc="outside lower center", ncols=6)
    else:
        below.plot(times, study.path_positions, color=BLUE)
        below.set_ylabel(f"position ({length})")
    below.set(xlabel=_time_label(study), xlim=(0, times[-1] or study.time_step))
    below.grid(color=style.FAINT)
    return figure


def energy_figure(study: Trajectory) -> Figure:
    figure = style.new_figure(study.title, "the energy along the path", (7.4, 5.2))
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    times, unit, lowest = study.times, study.units.energy, study.path_energies.min()
    above.plot(times, study.path_energies - lowest, color=BLUE, label="Born-Oppenheimer, above its lowest")
    above.plot(times, study.kinetic_energies, color=RED, label="kinetic")
    above.plot(times, study.total_energies - lowest, color=style.INK, label="their sum")
    above.set_ylabel(f"energy ({unit})")
    conserved = study.total_energies + study.heat
    below.plot(times, conserved - conserved[0], color=GREEN)
    below.set_ylabel(f"drift of the sum{' + heat' * bool(study.friction)} ({unit})")
    below.set(xlabel=_time_label(study), xlim=(0, times[-1] or study.time_step))
    for axes in (above, below):
        axes.grid(color=style.FAINT)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _window(study: Motion) -> tuple[float, float]:
    """Where the density can be seen, and the nuclei go."""
    peaks: Array = study.densities.max(axis=0)
    places = np.r_[study.x[peaks >= 2e-3 * peaks.max()], study.path_positions.ravel()]
    return float(places.min()), float(places.max())


def _density_label(study: Motion) -> str:
    return f"density (1/{study.units.length})"


def _time_label(study: Motion) -> str:
    return rf"time ($\hbar$/{study.units.energy})"
