"""Sampling V and c, with clear errors where they are undefined, and finding symmetry and wells."""

import numpy as np

from qground.discretize.equation import Equation
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError

# No state enters a wall this high in any units, and squares of it still don't overflow.
WALL = 1e100
CHUNK = 12_000  # points at a time, so that the temporaries of a formula stay in the cache
VALUE_ROUNDING = 64 * np.finfo(float).eps  # of a formula's value, after some tens of operations
TYPICAL_SAMPLES = 32  # are enough for an order of magnitude


def kinetic_at(equation: Equation, x: Array) -> Array:
    """c = hbar^2 / 2m at each x."""
    if not callable(equation.kinetic):
        return np.full(x.shape, equation.kinetic)
    values = equation.kinetic(x.ravel())
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise InputError(
            f"[system] mass: it is not a positive number at x = {x.ravel()[bad][0]:.6g}. "
            "Fix the formula, or choose a domain on which it is positive."
        )
    return values.reshape(x.shape)


def raw_potential(equation: Equation, x: Array) -> Array:
    """V with its centrifugal term, which may be infinite or NaN."""
    flat = x.ravel()
    if flat.size <= CHUNK:
        values = equation.potential(flat).reshape(x.shape)
    else:
        values = np.empty(x.shape)
        for first in range(0, flat.size, CHUNK):
            values.ravel()[first : first + CHUNK] = equation.potential(flat[first : first + CHUNK])
    if momentum := equation.angular_momentum:
        with np.errstate(all="ignore"):
            values = values + kinetic_at(equation, x) * momentum * (momentum + 1) / x**2
    return values


def potential_at(equation: Equation, x: Array) -> Array:
    """V as finite numbers: +inf is a hard wall, while NaN and -inf are refused."""
    values = raw_potential(equation, x)
    if not values.min(initial=0) > -WALL:
        bad = ~(values > -WALL)
        raise InputError(
            f"[potential]: V is {values[bad][0]} at x = {x[bad][0]:.6g}. "
            "Fix the potential there, or choose a [system] domain or a grid that leaves this point out."
        )
    return values if values.max(initial=0) <= WALL else np.minimum(values, WALL)


def typical_size(values: Array) -> float:
    """The lower quartile of |values|, which neither poles nor walls affect."""
    sizes = np.abs(values[:: 1 + values.size // TYPICAL_SAMPLES])
    sizes.sort()
    return float(sizes[sizes.size // 4])


def is_even(values: Array, x: Array) -> bool:
    """Whether samples at mirrored places agree, to within the rounding of the values and of the places."""
    least_gap, half, mirror = VALUE_ROUNDING * typical_size(values), values.size // 2, values[::-1]
    x_rounding = VALUE_ROUNDING / 4 * max(abs(x[0]), abs(x[-1]))
    for first in range(0, half, CHUNK):
        part = slice(first, min(first + CHUNK, half))
        gaps = np.abs(values[part] - mirror[part]) - VALUE_ROUNDING * np.abs(values[part])
        if gaps.max() > least_gap:  # then the slope must explain the gap
            unequal = (gaps > least_gap).nonzero()[0]
            before, after = np.maximum(unequal + first - 1, 0), unequal + first + 1
            rises = np.abs(values[after] - values[before])
            if (gaps[unequal] * (x[after] - x[before]) > x_rounding * rises).any():
                return False
    return True


def well_floors(values: Array, ring: bool = False) -> tuple[Array, Array]:
    """The first and the last index of each local minimum, deepest first. They differ on a flat floor.

    An end of the array counts if its neighbour is higher, and on a ring the two ends are neighbours.
    """
    firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))  # of each run of equal values
    lasts = np.append(firsts[1:], values.size) - 1
    heights = values[firsts]
    padded = np.pad(heights, 1, "wrap") if ring else np.pad(heights, 1, constant_values=np.inf)
    minima = np.flatnonzero((heights <= padded[:-2]) & (heights <= padded[2:]))
    minima = minima[np.argsort(heights[minima], kind="stable")]
    return firsts[minima], lasts[minima]


def local_minima(values: Array, ring: bool = False) -> Array:
    """The indices of the local minima, deepest first. A flat floor counts once, at its middle."""
    firsts, lasts = well_floors(values, ring)
    return (firsts + lasts) // 2
