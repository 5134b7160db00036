"""Infinite ends: find the wells, wherever they lie, and a box that holds the bound states."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from qground.discretize.adaptive.adapt import adapt
from qground.discretize.adaptive.features import plainest, spikes
from qground.discretize.adaptive.levels import Refined
from qground.discretize.adaptive.sketch import rough_level
from qground.discretize.adaptive.survey import Clues
from qground.discretize.elements import SpectralElements
from qground.discretize.hamiltonian import EPSILON
from qground.discretize.sampling import WALL, kinetic_at, potential_at, raw_potential
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.problems.problem import Problem

DECAY = 16.0  # e-foldings from the last turning point to a wall, which then moves a level by e^-32
WIDEST = 1e7  # times the first box: a state that needs more counts as not bound
MOST_WELLS = 12


class NothingBound(InputError):
    """V alone binds no state."""


@dataclass(frozen=True, eq=False)
class Horizon:
    """V from 1e-18 to 1e18 away from the origin or the finite end, in steps of 0.05%."""

    x: Array
    bare: Array
    potential: Array  # with Langer's term at a finite end
    kinetic: Array
    threshold: float  # the least V far away: only levels below it are bound


@cache
def _distances() -> Array:
    return np.exp(np.arange(math.log(1e-18), math.log(1e18), 5e-4))


def look_around(problem: Problem) -> Horizon:
    start, stop = problem.domain
    origin = min(max(0.0, start), stop)
    x = np.concatenate([origin - _distances()[::-1], origin + _distances()])
    x = x[(x > start) & (x < stop) & (np.abs(x - origin) > 1e4 * np.spacing(abs(origin)))]
    potential, distances = raw_potential(problem, x), np.abs(x - origin)
    # Right at a pole, as in 1/(exp(x) - 1), rounding alone can give an infinity.
    potential[distances < distances[np.isfinite(potential)].min(initial=np.inf)] = np.nan
    defined = np.flatnonzero(~np.isnan(potential))
    if defined.size < 5000:
        potential_at(problem, x[np.argsort(np.abs(np.abs(x) - 1))])
    beyond = x[: defined[0]][::-1], x[defined[-1] + 1 :]
    x, potential = x[defined], np.clip(potential[defined], -WALL, WALL)
    threshold = math.inf
    for end, outwards, undefined in zip(problem.domain, (potential[::-1], potential), beyond, strict=True):
        if math.isinf(end):
            # inf - inf and inf / inf are harmless where V has already settled, or become a wall.
            if (
                abs(outwards[-1] - outwards[-20]) >= 1e-6 * (outwards[-1] - potential.min())
                and outwards[-1] < WALL
            ):
                potential_at(problem, undefined)
            threshold = min(threshold, _far_level(outwards, end))
    with np.errstate(all="ignore"):
        kinetic = problem.kinetic(x) if callable(problem.kinetic) else kinetic_at(problem, x)
    kinetic = np.clip(np.nan_to_num(kinetic, nan=1 / WALL), 1 / WALL, WALL)
    bare = potential
    for end, kind in zip(problem.domain, problem.boundary, strict=True):
        if math.isfinite(end) and kind == "dirichlet":  # Langer's term: WKB then holds next to a pole too
            potential = np.minimum(potential + 1.01 * kinetic / (4 * (x - end) ** 2), WALL)
    return Horizon(x, bare, potential, kinetic, threshold)


def _far_level(outwards: Array, end: float) -> float:
    """The least V over the last stretch before this end, which must not be falling without limit."""
    last, before, earlier = (float(outwards[-(k + 1) * 1500 :][:1500].min()) for k in range(3))
    falling = before - last > 0.99 * (earlier - before) > 0 and before - last > 1e-3 * abs(last)
    if last <= -WALL or falling:
        raise InputError(
            f"[potential]: there is no ground state, because V falls without limit towards x = {end}. "
            "Give [system] domain a finite end on that side."
        )
    # The samples miss the very bottom of a V that goes on swinging.
    tail = outwards[-1500:]
    swings = np.count_nonzero((tail[1:-1] < tail[:-2]) & (tail[1:-1] < tail[2:])) > 10
    return last - 1e-3 * float(np.median(tail) - last) if swings else last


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
    threshold = horizon.threshold
    if not horizon.potential.min() < threshold - 8 * EPSILON * abs(threshold):
        raise _nothing_bound(horizon)
    level = _first_level(horizon, problem.states)
    wells = _wells(horizon, level)
    box = _hull([*wells, holding_box(problem, horizon, level)], problem.domain)
    widest, states, evaluations = WIDEST * (box[1] - box[0]), problem.states, 0
    while True:
        refined = _adapt_in(replace(problem, states=states), box, wells, tolerance, horizon)
        evaluations += refined.evaluations
        energies, width = refined.levels.energies, box[1] - box[0]
        bound = int(np.count_nonzero(energies + np.minimum(refined.errors, refined.tolerances) < threshold))
        grown = _hull([(box[0] - 5 * width, box[1] + 5 * width)], problem.domain)
        if bound == states:
            start, stop = holding_box(problem, horizon, energies[-1])
            if box[0] <= start and stop <= box[1]:
                break
            if width > 1e3 * widest:
                trouble = "no box holds the states. Give [system] domain finite ends"
                return replace(refined, errors=refined.errors + np.inf, trouble=trouble)
            slack = 0.05 * (stop - start)
            box = _hull([box, (start - slack, stop + slack)], grown)
        elif width < widest and _may_bind_more(problem, horizon, refined.hamiltonian, bound):
            box = grown
        elif bound:
            states = bound
            box = _hull([*wells, holding_box(problem, horizon, energies[bound - 1])], box)
        else:
            raise _nothing_bound(horizon)
    warnings = []
    if states < problem.states:
        names = f"E{states} is" if states + 1 == problem.states else f"E{states} to E{problem.states - 1} are"
        warnings.append(
            f"{names} not bound, and left out: V has only {states} of the {problem.states} asked levels "
            f"below {_shown_threshold(horizon)}, its value far away."
        )
    return replace(refined, evaluations=evaluations, warnings=warnings)


def _first_level(horizon: Horizon, states: int) -> float:
    """A guess of the highest asked level, kept well below the threshold."""
    firsts = np.arange(0, horizon.x.size - 1, 16)  # the lowest of every sixteen samples will do
    potential = np.minimum.reduceat(horizon.potential, firsts)
    weights = np.diff(horizon.x[firsts], append=horizon.x[-1])
    level = rough_level(potential, weights, float(horizon.kinetic[horizon.potential.argmin()]), states)
    if horizon.threshold >= WALL:
        return level
    core = horizon.threshold - _core_depth(horizon.threshold - potential, weights)
    return level if horizon.threshold - level > 1e-3 * (horizon.threshold - core) else core


def _may_bind_more(problem: Problem, horizon: Horizon, box: SpectralElements, bound: int) -> bool:
    """With free ends the box's levels are lower bounds, but for the pull of V outside it."""
    start, stop = box.mesh.domain
    outside = np.maximum(start - horizon.x, horizon.x - stop)
    depths = horizon.threshold - horizon.potential - 8 * EPSILON * abs(horizon.threshold)
    pulls = np.where(outside > 0, np.maximum(depths, 0) * (outside + stop - start) / horizon.kinetic, 0)
    pull = float(pulls @ np.gradient(horizon.x))
    if pull > 0.1:
        return True
    left, right = (
        "neumann" if math.isinf(end) else kind
        for end, kind in zip(problem.domain, problem.boundary, strict=True)
    )
    free = SpectralElements(replace(box.problem, boundary=(left, right)), box.partition, box.order)
    flat = free.smooth_vector()
    margin = (1e-6 - 8 * pull) * free.softest + free.factor_margin(flat / np.linalg.norm(flat))
    return free.levels_below(horizon.threshold - margin) > bound


def _core_depth(depths: Array, weights: Array) -> float:
    """The depth at which depth times width peaks: that marks the core of a well too weak for WKB."""
    order = np.argsort(-depths)
    depths = depths[order]
    typical = depths[np.count_nonzero(depths > 1e-12 * depths[0]) // 2]
    gains = np.where(depths > 1e-4 * abs(typical), depths * np.cumsum(weights[order]), 0)
    return float(0.9 * depths[np.argmax(gains > 0.7 * gains.max())])


def _adapt_in(
    problem: Problem,
    box: tuple[float, float],
    wells: list[tuple[float, float]],
    tolerance: float | None,
    horizon: Horizon,
) -> Refined:
    box = _centred(problem, box)
    closer = []
    for start, stop in wells:
        middle, half = (start + stop) / 2, 3 * (stop - start)
        while 8 * half < box[1] - box[0]:
            closer.append(_hull([(middle - half, middle + half)], box))
            half *= 30
    x, windows = horizon.x, []
    for side in (-1, 1):
        seen = (
            (x > box[0])
            & (x < box[1])
            & (side * (x - min(max(0.0, box[0]), box[1])) > 1e-7 * (box[1] - box[0]))
        )
        windows += list(spikes(x[seen], horizon.bare[seen])) if np.count_nonzero(seen) > 100 else []
    return adapt(closed(problem, box), tolerance, Clues(closer, windows), horizon.threshold)


def closed(problem: Problem, box: tuple[float, float]) -> Problem:
    """The problem in a box, with a wall in place of each infinite end."""
    left, right = (
        "dirichlet" if math.isinf(end) else kind
        for end, kind in zip(problem.domain, problem.boundary, strict=True)
    )
    return replace(problem, domain=box, boundary=(left, right))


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


def _shown_threshold(horizon: Horizon) -> str:
    negligible = abs(horizon.threshold) <= 1e-12 * abs(horizon.potential.min())
    return f"{0.0 if negligible else horizon.threshold:.6g}"


def _nothing_bound(horizon: Horizon) -> InputError:
    return NothingBound(
        f"[potential]: there is no ground state, because E0 is not bound: no level lies below "
        f"{_shown_threshold(horizon)}, the value of V far away. "
        "Deepen the well, or give [system] domain finite ends, or make it periodic."
    )
