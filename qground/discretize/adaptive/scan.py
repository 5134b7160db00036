"""A scan of V and of the mass at evenly spaced points, to find steps, kinks, poles and narrow wells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qground.discretize.adaptive.features import WINDOW, Feature, locate, roughness, spikes
from qground.discretize.elements import resolution
from qground.discretize.equation import Equation, Interval
from qground.discretize.sampling import WALL, is_even, kinetic_at, potential_at, raw_potential
from qground.optimize.arrays import Array, FunctionOfX
from qground.optimize.errors import InputError

# A feature of a ten-thousandth of the domain holds a sample. The fourth differences fill whole blocks.
CELLS = 10_243
MAX_BREAKPOINTS = 64  # if there are more, as in a table, they become edges only where they are needed
ORIGIN_CONTRAST, ORIGIN_ROUNDING = 30, 1e-11  # a spike at x = 0 exceeds its surroundings, and V's rounding
_FRACTIONS = np.linspace(0, 1, CELLS + 1)
_AROUND_ORIGIN = np.arange(-2.0, 3.0)  # in cells: the five points of a fourth difference


@dataclass(frozen=True, eq=False)
class ScanHints:
    """From the scan of an infinite domain: intervals to scan closely, and windows that hold a spike."""

    close_ups: Sequence[Interval] = ()
    windows: Sequence[Array] = ()


@dataclass(frozen=True, eq=False)
class PotentialScan:
    """V at rising places x, and the features that were found in it."""

    x: Array
    potential: Array
    features: list[Feature]
    even: bool  # whether V is symmetric about the domain's centre
    close_ups: Sequence[Interval]


def clipped(values: Array) -> Array:
    """Make values finite. A lone NaN, as in sin(x)/x, then shows as a spike."""
    if values.min() > -WALL and values.max() < WALL:
        return values
    return np.clip(np.nan_to_num(values, nan=WALL), -WALL, WALL)


def clipped_potential(equation: Equation, x: Array) -> Array:
    return clipped(raw_potential(equation, x))


def coefficients(equation: Equation) -> list[FunctionOfX]:
    """The functions of x in H: V, and c if it varies."""
    functions: list[FunctionOfX] = [partial(clipped_potential, equation)]
    return [*functions, partial(kinetic_at, equation)] if callable(equation.kinetic) else functions


def scan_potential(equation: Equation, hints: ScanHints) -> PotentialScan:
    """Scan the domain, and then each of the close-ups."""
    domain, finest = equation.domain, resolution(*equation.domain)
    scans: list[tuple[Array, Array]] = []
    features: list[Feature] = []
    breakpoints = np.sort(equation.breakpoints)
    even = equation.boundary[0] == equation.boundary[1]
    even = even and bool((np.abs(breakpoints + breakpoints[::-1] - sum(domain)) <= finest).all())
    for start, stop in (domain, *hints.close_ups):
        x = start + finest + (stop - start - 2 * finest) * _FRACTIONS
        places = np.concatenate([x, (x[1] - x[0]) * _AROUND_ORIGIN]) if x[4] < 0 < x[-5] else x
        for function in coefficients(equation)[::-1]:  # V comes last, and its values are kept
            sampled = function(places)
            values, at_origin = sampled[: x.size], sampled[x.size :]
            even = even and bool(scans or is_even(values, x))
            if values.max() >= WALL:
                _refuse_undefined(equation, x)
            if len(breakpoints) <= MAX_BREAKPOINTS:
                windows = [*spikes(x, values), *_spike_at_origin(x, values, at_origin)]
                features += locate(function, np.array(windows), features, domain) if windows else []
        scans.append((x, values))
    if hints.windows:
        missed = locate(partial(clipped_potential, equation), np.array(hints.windows), features, domain)
        features, even = features + missed, even and not missed
    x, values = scans[0]
    if hints.close_ups:
        x, order = np.unique(np.concatenate([scan[0] for scan in scans]), return_index=True)
        values = np.concatenate([scan[1] for scan in scans])[order]
    if values.min() >= WALL:
        raise InputError(
            "[potential]: V is infinite everywhere in the domain. Move the domain onto the well."
        )
    return PotentialScan(x, values, features, even, hints.close_ups)


def _refuse_undefined(equation: Equation, x: Array) -> None:
    """Raise InputError where V is NaN at two neighbouring points. One alone may be removable."""
    undefined = np.isnan(raw_potential(equation, x))
    potential_at(equation, x[1:][undefined[1:] & undefined[:-1]])


def _spike_at_origin(x: Array, values: Array, at_origin: Array) -> list[Interval]:
    """A window round x = 0, if V is rough there. Narrow features are usually put at the origin."""
    if not at_origin.size:
        return []
    cell = x[1] - x[0]
    index = int(-x[0] / cell)
    here, nearby = roughness(at_origin)[0], roughness(values[index - 3 : index + 5]).max()
    is_spike = here > ORIGIN_CONTRAST * nearby + ORIGIN_ROUNDING * abs(at_origin[2])
    return [(-WINDOW * cell, WINDOW * cell)] if is_spike else []
