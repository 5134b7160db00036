"""Infinite ends: find the wells, wherever they lie, and a box that holds the bound states."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from qground.arrays import Array
from qground.discretize.hamiltonian import EPSILON
from qground.discretize.sampling import WALL, kinetic_at, potential_at, raw_potential
from qground.errors import InputError
from qground.model.problem import Problem
from qground.refine.adapt import Refined, adapt
from qground.refine.features import plainest
from qground.refine.indicators import rough_level

DECAY = 16.0  # e-foldings from the last turning point to a wall, which then moves a level by e^-32
WIDEST = 1e7  # times the first box: a state that needs more counts as not bound
MOST_WELLS = 12


@dataclass(frozen=True, eq=False)
class Horizon:
    """V from 1e-18 to 1e18 away from the origin or the finite end, in steps of 0.05%."""

    x: Array
    potential: Array
    kinetic: Array
    threshold: float  # the least V far away: only levels below it are bound


@cache
def _distances() -> Array:
    return np.exp(np.arange(math.log(1e-18), math.log(1e18), 5e-4))


def look_around(problem: Problem) -> Horizon:
    start, stop = problem.domain
    origin = min(max(0.0, start), stop)
    x = np.concatenate([origin - _distances()[::-1], origin + _distances()])
    x = np.unique(x[(x > start) & (x < stop) & (np.abs(x - origin) > 1e3 * np.spacing(abs(origin)))])
    potential = raw_potential(problem, x)
    defined = np.flatnonzero(~np.isnan(potential))  # far out, inf - inf and inf / inf are harmless
    if defined.size < 5000:
        potential_at(problem, x[np.argsort(np.abs(np.abs(x) - 1))])
    x, potential = x[defined], np.clip(potential[defined], -WALL, WALL)
    threshold = math.inf
    for end, outwards in ((start, potential[::-1]), (stop, potential)):
        if math.isinf(end):
            threshold = min(threshold, _far_level(outwards, end))
    with np.errstate(all="ignore"):
        kinetic = problem.kinetic(x) if callable(problem.kinetic) else kinetic_at(problem, x)
    return Horizon(x, potential, np.clip(np.nan_to_num(kinetic, nan=1 / WALL), 1 / WALL, WALL), threshold)


def _far_level(outwards: Array, end: float) -> float:
    """The least V over the last stretch before this end, which must not be falling without limit."""
    last, before, earlier = (float(outwards[-(k + 1) * 1500 :][:1500].min()) for k in range(3))
    falling = before - last > 0.99 * (earlier - before) > 0 and before - last > 1e-3 * abs(last)
    if last <= -WALL or falling:
        raise InputError(
            f"[potential]: there is no ground state, because V falls without limit towards x = {end}. "
            "Give [system] domain a finite end on that side."
        )
    return last


def holding_box(problem: Problem, horizon: Horizon, level: float) -> tuple[float, float]:
    """The interval at whose ends a state of this energy has died out."""
    x, potential = horizon.x, horizon.potential
    allowed = np.flatnonzero(potential <= max(level, potential.min()))
    steps = np.sqrt(
        np.maximum(np.minimum(potential[1:], potential[:-1]) - level, 0) / horizon.kinetic[1:]
    ) * np.diff(x)
    left = allowed[0] - 1 - np.searchsorted(np.cumsum(steps[: allowed[0]][::-1]), DECAY)
    right = allowed[-1] + 1 + np.searchsorted(np.cumsum(steps[allowed[-1] :]), DECAY)
    start, stop = problem.domain
    return float(x[max(left, 0)]) if math.isinf(start) else start, float(
        x[min(right, x.size - 1)]
    ) if math.isinf(stop) else stop


def _wells(horizon: Horizon, level: float) -> list[tuple[float, float]]:
    """The deepest stretches in which V is below `level`, with as much again on either side."""
    x, below = horizon.x, np.r_[False, horizon.potential <= max(level, horizon.potential.min()), False]
    firsts, lasts = np.flatnonzero(below[1:] & ~below[:-1]), np.flatnonzero(below[:-1] & ~below[1:])
    deepest = np.argsort(np.minimum.reduceat(horizon.potential, firsts), kind="stable")[:MOST_WELLS]
    lows, highs = x[np.maximum(firsts[deepest] - 1, 0)], x[np.minimum(lasts[deepest], x.size - 1)]
    return [(float(2 * low - high), float(2 * high - low)) for low, high in zip(lows, highs, strict=True)]


def adapt_with_box(problem: Problem, tolerance: float | None) -> Refined:
    """Widen the box until it holds every asked state that is bound, and name those that are not."""
    horizon = look_around(problem)
    lowest, threshold = float(horizon.potential.min()), horizon.threshold
    if not lowest < threshold - 8 * EPSILON * abs(threshold):
        raise _nothing_bound(threshold)
    weights, kinetic = np.gradient(horizon.x), float(horizon.kinetic[horizon.potential.argmin()])
    level = rough_level(horizon.potential, weights, kinetic, problem.states)
    gain = np.cumsum(np.maximum(threshold - horizon.potential, 0) * weights) if threshold < WALL else None
    if (
        level >= threshold - 1e-6 * abs(threshold - rough_level(horizon.potential, weights, kinetic, 1))
        and gain is not None
    ):
        level = _depth_of_most_gain(horizon, weights)
    wells = _wells(horizon, level)
    box = _hull([*wells, holding_box(problem, horizon, level)], problem.domain)
    widest, states, evaluations = WIDEST * (box[1] - box[0]), problem.states, 0
    while True:
        refined = _adapt_in(replace(problem, states=states), box, wells, tolerance, threshold)
        evaluations += refined.evaluations
        energies, width = refined.levels.energies, box[1] - box[0]
        bound = int(np.count_nonzero(energies + np.minimum(refined.errors, refined.tolerances) < threshold))
        grown = _hull([(box[0] - 15 * width, box[1] + 15 * width)], problem.domain)
        if bound == states:
            needed = holding_box(problem, horizon, energies[-1])
            if box[0] <= needed[0] and needed[1] <= box[1]:
                break
            slack = 0.05 * (needed[1] - needed[0])
            wanted = _hull([*wells, (needed[0] - slack, needed[1] + slack)], problem.domain)
            box = _hull([box, (max(wanted[0], grown[0]), min(wanted[1], grown[1]))], problem.domain)
            if width > 1e3 * widest:
                return replace(
                    refined,
                    errors=refined.errors + np.inf,
                    trouble="no box holds the states. Give a finite domain",
                )
        elif width < widest:
            box = grown
        elif bound:
            states, box = bound, _hull([*wells, holding_box(problem, horizon, energies[bound - 1])], box)
        else:
            raise _nothing_bound(threshold)
    warnings = []
    if states < problem.states:
        names = f"E{states} is" if states + 1 == problem.states else f"E{states} to E{problem.states - 1} are"
        warnings.append(
            f"{names} not bound: only {states} of the {problem.states} states asked for lie below "
            f"{_shown(threshold, lowest)}, the value of V far away. The unbound ones are left out."
        )
    return replace(refined, evaluations=evaluations, warnings=warnings)


def _depth_of_most_gain(horizon: Horizon, weights: Array) -> float:
    """The V at which depth times width peaks: inside it lies the core of a well too weak for WKB."""
    order = np.argsort(horizon.potential)
    depths = horizon.threshold - horizon.potential[order]
    real = depths > 1e-4 * np.abs(
        depths[min(depths.size - 1, np.searchsorted(-depths, -1e-12 * depths[0]) // 2)]
    )
    gains = np.where(real, depths * np.cumsum(weights[order]), 0)
    return float(horizon.threshold - 0.9 * depths[np.argmax(gains > 0.7 * gains.max())])


def _adapt_in(
    problem: Problem,
    box: tuple[float, float],
    wells: list[tuple[float, float]],
    tolerance: float | None,
    threshold: float,
) -> Refined:
    box = _centred(problem, box)
    closer = []
    for start, stop in wells:
        middle, half = (start + stop) / 2, 3 * (stop - start)
        while 8 * half < box[1] - box[0]:
            closer.append(_hull([(middle - half, middle + half)], box))
            half *= 30
    ends = tuple(
        "dirichlet" if math.isinf(end) else kind
        for end, kind in zip(problem.domain, problem.boundary, strict=True)
    )
    return adapt(replace(problem, domain=box, boundary=(ends[0], ends[1])), tolerance, closer, threshold)


def _centred(problem: Problem, box: tuple[float, float]) -> tuple[float, float]:
    """On the whole line, a box that is nearly symmetric is made so about a round number, to keep parity."""
    if not all(map(math.isinf, problem.domain)):
        return box
    centre = plainest((box[0] + box[1]) / 2, 0.02 * (box[1] - box[0]))
    half = max(centre - box[0], box[1] - centre)
    return centre - half, centre + half


def _hull(intervals: list[tuple[float, float]], within: tuple[float, float]) -> tuple[float, float]:
    return max(min(low for low, _ in intervals), within[0]), min(
        max(high for _, high in intervals), within[1]
    )


def _shown(threshold: float, lowest: float) -> str:
    return f"{0.0 if abs(threshold) < 1e-12 * abs(lowest) else threshold:.6g}"


def _nothing_bound(threshold: float) -> InputError:
    return InputError(
        f"[potential]: no state is bound, so there is no ground state: none was found below {threshold:.6g}, "
        "the value of V far away. Deepen the well, or give [system] domain finite ends, or make it periodic."
    )
