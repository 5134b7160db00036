"""The wells in which an attractive condensate may gather, and a lower bound on its energy in each.

A free soliton is sech(x / w), with the width w = 4c/|g| and the energy -g^2 / 48c. No state has a lower
sum of kinetic and interaction energy, so a well can hold the ground state only if its floor is low enough.
"""

from dataclasses import dataclass

import numpy as np

from qground.discretize.adaptive.scan import clipped_potential
from qground.discretize.equation import Equation
from qground.discretize.sampling import VALUE_ROUNDING, WALL, kinetic_at, well_floors
from qground.optimize.arrays import Array

SOLITON_REACH = 18  # in widths: at this distance the density has fallen to 1e-15 of its peak
FLAT = 1e-12  # of a free soliton's energy: smaller differences in V make no well
ZOOMS, ZOOM_POINTS = 6, np.linspace(0, 1, 17)  # each zoom locates a floor eight times more closely
# Beside a Neumann end or on a ring of length L, E - min V >= -|g| / 2L + 12 times a free soliton's energy.
FREE_END_FACTOR = 12
RIPPLE = 0.05  # height distance^2 / c: a barrier with less than this cannot keep a state on one side
BASIN_PART = 0.25  # of the distance to the next well: the width of a state that stays inside


@dataclass(frozen=True)
class Soliton:
    """The trial state sech((x - centre) / width)."""

    centre: float
    width: float


@dataclass(frozen=True)
class Well:
    centre: float
    free_width: float  # of a free soliton with the mass at this place
    width: float  # of a state that stays inside this well
    bound: float  # below the energy of any state whose lowest V is this well's floor
    is_asymptote: bool = False  # whether this is no well, but the level towards which V falls far away

    @property
    def solitons(self) -> tuple[Soliton, ...]:
        """One trial state inside the well, and one that also covers its neighbours if a soliton would."""
        return tuple(Soliton(self.centre, width) for width in sorted({self.width, self.free_width}))


def soliton_width(kinetic: Array | float, strength: float) -> Array:
    return 4 * np.asarray(kinetic) / -strength


def soliton_energy(kinetic: Array | float, strength: float) -> Array:
    return -(strength**2) / (48 * np.asarray(kinetic))


def _kinetic(equation: Equation, x: Array) -> Array:
    """c, kept positive and finite: a formula may overflow far out on an infinite domain."""
    if not callable(equation.kinetic):
        return kinetic_at(equation, x)
    with np.errstate(all="ignore"):
        values = equation.kinetic(x.ravel()).reshape(x.shape)
    return np.clip(np.nan_to_num(values, nan=WALL), 1 / WALL, WALL)


def local_energies(equation: Equation, strength: float, x: Array) -> Array:
    """V plus a free soliton's energy. A heavy mass binds a soliton as a low V does."""
    return clipped_potential(equation, x) + soliton_energy(_kinetic(equation, x), strength)


def find_wells(equation: Equation, strength: float, x: Array, span: float, zoom: bool = True) -> list[Well]:
    """The Neumann ends, and then the wells that the rising places x show, deepest first.

    `span` is the length of a box that holds the one-particle state.
    With `zoom`, each floor is also sought between those places.
    """
    kinetic, energies = _kinetic(equation, x), local_energies(equation, strength, x)
    lowest_free = float(soliton_energy(kinetic.min(), strength))
    step = FLAT * -float(soliton_energy(kinetic.max(), strength))
    step = max(step + VALUE_ROUNDING * abs(float(np.quantile(energies, 0.1, method="lower"))), 1 / WALL)
    firsts, lasts = well_floors(np.round((energies - energies.min()) / step))
    firsts, lasts = _without_ripples(x, energies, kinetic, strength, firsts, lasts)
    centres, floors = (x[firsts] + x[lasts]) / 2, energies[firsts]
    if zoom and (sharp := lasts - firsts <= 1).any():
        lows, highs = x[np.maximum(firsts[sharp] - 1, 0)], x[np.minimum(lasts[sharp] + 1, x.size - 1)]
        centres[sharp], lowest = _lowest_between(equation, strength, lows, highs)
        floors[sharp] = np.minimum(floors[sharp], lowest)
    widths = soliton_width(kinetic[firsts], strength)
    # A flat floor that goes on for ever is tried as near to the origin as leaves the soliton room.
    reaches_end = np.array([firsts == 0, lasts == x.size - 1])
    endless = (reaches_end & np.isinf(equation.domain)[:, None]).any(axis=0)
    room = np.minimum(SOLITON_REACH * widths, (x[lasts] - x[firsts]) / 2)
    centres = np.where(endless, np.clip(0, x[firsts] + room, x[lasts] - room), centres)

    bounds = floors - soliton_energy(kinetic[firsts], strength) + lowest_free
    length, reach = equation.domain[1] - equation.domain[0], SOLITON_REACH * widths
    free_ends = np.compress(
        np.equal(equation.boundary, "neumann") & np.isfinite(equation.domain), equation.domain
    )
    lower = (np.abs(centres[:, None] - free_ends) < reach[:, None]).any(axis=1)
    lower |= equation.periodic & (length < 2 * reach)
    bounds += lower * ((FREE_END_FACTOR - 1) * lowest_free + strength / (2 * length))
    gaps = np.r_[span, np.diff((x[firsts] + x[lasts]) / 2), span]
    inside = np.minimum(widths, BASIN_PART * np.minimum(gaps[:-1], gaps[1:]))
    columns = (centres, widths, inside, bounds, endless & ~reaches_end.all(axis=0))
    order = np.argsort(floors, kind="stable")
    wells = [Well(*row) for row in zip(*(column[order].tolist() for column in columns), strict=True)]
    ends = [(end, float(soliton_width(kinetic[np.abs(x - end).argmin()], strength))) for end in free_ends]
    halves = [Well(float(end), width / 2, min(width / 2, BASIN_PART * span), -np.inf) for end, width in ends]
    return halves + wells


def _without_ripples(
    x: Array, energies: Array, kinetic: Array, strength: float, firsts: Array, lasts: Array
) -> tuple[Array, Array]:
    """The floors from left to right, less those that no state can tell from a deeper neighbour."""
    order = np.argsort(firsts)
    kept: list[tuple[int, int]] = []
    for first, last in zip(firsts[order].tolist(), lasts[order].tolist(), strict=True):
        if kept:
            before = kept[-1][0]
            between, distance = slice(before, last + 1), x[last] - x[before]
            softest = kinetic[between].min()
            is_near = distance < BASIN_PART * soliton_width(softest, strength)
            if is_near and np.ptp(energies[between]) * distance**2 < RIPPLE * softest:
                kept[-1] = (first, last) if energies[first] < energies[before] else kept[-1]
                continue
        kept.append((first, last))
    firsts, lasts = np.array(kept).T
    return firsts, lasts


def _lowest_between(equation: Equation, strength: float, lows: Array, highs: Array) -> tuple[Array, Array]:
    """The place and the value of the least local energy in each interval."""
    rows = np.arange(lows.size)
    for _ in range(ZOOMS):
        x = lows[:, None] + (highs - lows)[:, None] * ZOOM_POINTS
        energies = local_energies(equation, strength, x)
        best = energies.argmin(axis=1)
        lows, highs = x[rows, np.maximum(best - 1, 0)], x[rows, np.minimum(best + 1, ZOOM_POINTS.size - 1)]
    return x[rows, best], energies[rows, best]
