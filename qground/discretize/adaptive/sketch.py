"""A first mesh and a first state, sketched from the scan of V by WKB."""

import math
from dataclasses import dataclass

import numpy as np

from qground.discretize.adaptive.survey import Survey, mirrored_edges
from qground.discretize.sampling import kinetic_at
from qground.optimize.arrays import Array
from qground.problems.problem import Problem

STRIDE = 16  # of the scan's points
PHASE, BENDING = 4.0, 2.0  # for one element: radians or e-foldings of psi, and lengths of V's own scale
GONE = 17.0  # e-foldings into a barrier, after which one element may span all the rest


@dataclass(frozen=True, eq=False)
class Sketch:
    """Edges, a guess of the highest asked level, and the decay of a state at that level, at places x."""

    edges: Array
    level: float
    x: Array
    decay: Array


def rough_level(potential: Array, weights: Array, kinetic: float, states: int) -> float:
    """The least over widths W of c (pi n / W)^2 + the mean of V over its lowest W."""
    order = potential.argsort(axis=None)
    values, weights = potential.take(order), weights.take(order)
    widths = weights.cumsum()
    return float((((weights * values).cumsum() + kinetic * (np.pi * states) ** 2 / widths) / widths).min())


def sketch(problem: Problem, scan: Survey, tolerance: float | None) -> Sketch | None:
    """Spread elements evenly over the local wavenumber, or return None if the scan is too coarse to tell."""
    x, potential = scan.x[1::STRIDE], scan.potential[1::STRIDE]
    cell = x[1] - x[0]
    stiffness = (kinetic_at(problem, x) if callable(problem.kinetic) else problem.kinetic) / cell**2
    level = rough_level(potential, np.ones(x.size), float(np.min(stiffness)), problem.states)
    excess = (potential - level) / stiffness
    wavenumbers = np.sqrt(np.abs(excess))  # per cell
    allowed = excess <= 0
    total = (np.minimum(wavenumbers, GONE) * ~allowed).cumsum()
    behind = total - np.maximum.accumulate(np.where(allowed, total, -np.inf))
    ahead = np.minimum.accumulate(np.where(allowed, total, np.inf)[::-1])[::-1] - total
    decay = np.minimum(behind, ahead)
    if problem.periodic:
        decay = np.minimum(decay, np.minimum(total + behind[-1], total[-1] - total + ahead[0]))

    second = excess[2:] + excess[:-2] - 2 * excess[1:-1]
    fourth = np.abs(second[2:] + second[:-2] - 2 * second[1:-1])
    bending = np.empty(x.size)  # (V''''/c)^(1/6) and (V''/c)^(1/4), the wavenumbers of V's own shape
    bending[2:-2] = np.sqrt(np.maximum(np.cbrt(fourth), np.sqrt(np.abs(second[1:-1]))))
    bending[:2], bending[-2:] = bending[2], bending[-3]
    density = np.maximum(wavenumbers / PHASE, bending / BENDING) * np.exp(decay / -16)
    density[decay > GONE] = 0
    if tolerance:  # the error falls about as the 18th power of an element's width
        density /= np.clip((tolerance / (1e-10 * (level - potential.min()) + 1e-300)) ** (1 / 18), 1, 2)
    if density.max() > 0.5:
        return None

    start, stop = problem.domain
    counts = (density + 2 / x.size).cumsum()
    elements = 2 * math.ceil(counts[-1] / 2)
    edges = np.interp(np.arange(elements + 1) * (counts[-1] / elements), counts, x + cell / 2)
    edges[0], edges[-1] = start, stop
    if scan.even:
        edges[elements // 2] = (start + stop) / 2  # an edge that is only near the centre would leave a sliver
        edges = mirrored_edges(edges)
    return Sketch(edges, level, x, decay)
