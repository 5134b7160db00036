"""The five-well Xe cluster as a user would write it, and its known ground levels."""

import math

import numpy as np

WELLS = (-12.0, -6.0, 0.0, 6.0, 12.0)
DOMAIN = [-50.0, 50.0]
CONTINUUM = -24.228139388124
ON_GRID = {1001: -24.229077662566, 1_000_001: -24.228139389061}  # three-point differences


def potential(x):
    total = 0.0
    for well in WELLS:
        square = (x - well) ** 2
        total = total - 54 * np.exp(-0.04 * square) / np.sqrt(square + 2.55**2)
    return total


def scalar_potential(x):
    """The same, in the form that is quickest for a peer that calls it point by point."""
    total = 0.0
    for well in WELLS:
        square = (x - well) * (x - well)
        total -= 54 * math.exp(-0.04 * square) / math.sqrt(square + 6.5025)
    return total


def problem(points=None):
    return {
        "system": {"domain": DOMAIN},
        "potential": potential,
        **({"grid": {"points": points}} if points else {}),
    }
