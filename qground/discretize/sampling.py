"""Sampling the problem's functions, with clear errors where they make no sense."""

import numpy as np

from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.problems.problem import Problem

# No state enters a wall this high in any units, and squares of it still don't overflow.
WALL = 1e100
CHUNK = 12_000  # points at a time, so that the temporaries of a formula stay in the cache


def kinetic_at(problem: Problem, x: Array) -> Array:
    """c = hbar^2 / 2m at each x."""
    if not callable(problem.kinetic):
        return np.full(x.shape, problem.kinetic)
    values = problem.kinetic(x.ravel())
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise InputError(
            f"[system] mass: it is not a positive number at x = {x.ravel()[bad][0]:.6g}. "
            "Fix the formula, or choose a domain on which it is positive."
        )
    return values.reshape(x.shape)


def raw_potential(problem: Problem, x: Array) -> Array:
    """V with its centrifugal term, which may be infinite or NaN."""
    flat = x.ravel()
    if flat.size <= CHUNK:
        values = problem.potential(flat).reshape(x.shape)
    else:
        values = np.empty(x.shape)
        for first in range(0, flat.size, CHUNK):
            values.ravel()[first : first + CHUNK] = problem.potential(flat[first : first + CHUNK])
    if momentum := problem.angular_momentum:
        with np.errstate(all="ignore"):
            values = values + kinetic_at(problem, x) * momentum * (momentum + 1) / x**2
    return values


def potential_at(problem: Problem, x: Array) -> Array:
    """V as finite numbers: +inf is a hard wall, while NaN and -inf are refused."""
    values = raw_potential(problem, x)
    if not values.min(initial=0) > -WALL:
        bad = ~(values > -WALL)
        raise InputError(
            f"[potential]: V is {values[bad][0]} at x = {x[bad][0]:.6g}. "
            "Fix the potential there, or choose a [system] domain or a grid that leaves this point out."
        )
    return values if values.max(initial=0) <= WALL else np.minimum(values, WALL)


def is_even(values: Array, x: Array) -> bool:
    """Whether samples at mirrored places agree, to within the rounding of the values and of the places."""
    rounding, reach = 64 * np.finfo(float).eps, max(abs(x[0]), abs(x[-1]))
    typical = np.abs(values[:: 1 + values.size // 32])
    typical.sort()
    floor, half, mirror = rounding * typical[typical.size // 4], values.size // 2, values[::-1]
    for first in range(0, half, CHUNK):
        part = slice(first, min(first + CHUNK, half))
        gaps = np.abs(values[part] - mirror[part]) - rounding * np.abs(values[part])
        if gaps.max() > floor:
            doubtful = (gaps > floor).nonzero()[0]
            before, after = np.maximum(doubtful + first - 1, 0), doubtful + first + 1
            rises = np.abs(values[after] - values[before])
            if (gaps[doubtful] * (x[after] - x[before]) > rounding / 4 * reach * rises).any():
                return False
    return True
