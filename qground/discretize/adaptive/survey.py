"""A fine scan of V and of the mass, and the first partition that it suggests."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qground.discretize.adaptive.features import Feature, locate, roughness, spikes
from qground.discretize.adaptive.poles import classify, core_width, exact_place
from qground.discretize.elements import Partition, resolution
from qground.discretize.sampling import WALL, is_even, kinetic_at, potential_at, raw_potential
from qground.optimize.arrays import Array, FunctionOfX
from qground.problems.problem import Problem

CELLS = 10_243  # so that a feature of a ten-thousandth of the domain holds a sample; whole blocks, plus three
MOST_HINTS = 64  # more breakpoints than this become edges only as they are needed
_AROUND = np.arange(-2.0, 3.0)
_SCAN = np.linspace(0, 1, CELLS + 1)


@dataclass(frozen=True, eq=False)
class Survey:
    """V at rising places x, and the features that were found in it."""

    x: Array
    potential: Array
    features: list[Feature]
    even: bool  # V is symmetric about the domain's centre


def bounded(values: Array) -> Array:
    """Values for looking at, all finite. A lone NaN, as in sin(x)/x, shows as a spike."""
    if values.min() > -WALL and values.max() < WALL:
        return values
    return np.clip(np.nan_to_num(values, nan=WALL), -WALL, WALL)


def probe(problem: Problem, x: Array) -> Array:
    return bounded(raw_potential(problem, x))


def coefficients(problem: Problem) -> list[FunctionOfX]:
    """The functions of x that H is made of."""
    functions: list[FunctionOfX] = [partial(probe, problem)]
    return [*functions, partial(kinetic_at, problem)] if callable(problem.kinetic) else functions


@dataclass(frozen=True, eq=False)
class Clues:
    """What a look at an infinite domain has shown: intervals worth a scan, and windows that hold a spike."""

    closer: Sequence[tuple[float, float]] = ()
    windows: Sequence[Array] = ()


def survey(problem: Problem, clues: Clues) -> Survey:
    """Scan the domain, and again each of the closer intervals."""
    finest = resolution(*problem.domain)
    scans: list[tuple[Array, Array]] = []
    features: list[Feature] = []
    hints = np.sort(problem.breakpoints)
    even = problem.boundary[0] == problem.boundary[1]
    even = even and bool((np.abs(hints + hints[::-1] - sum(problem.domain)) <= finest).all())
    for start, stop in (problem.domain, *clues.closer):
        x = start + finest + (stop - start - 2 * finest) * _SCAN
        places = np.concatenate([x, (x[1] - x[0]) * _AROUND]) if x[4] < 0 < x[-5] else x
        for function in coefficients(problem)[::-1]:
            sampled = function(places)
            values, at_origin = sampled[: x.size], sampled[x.size :]
            even = even and bool(scans or is_even(values, x))
            if values.max() >= WALL:
                _refuse_undefined(problem, x)
            if len(problem.breakpoints) <= MOST_HINTS:
                windows = [*spikes(x, values), *_origin_spike(x, values, at_origin)]
                features += locate(function, np.array(windows), features, problem.domain) if windows else []
        scans.append((x, values))
    if clues.windows and (
        unseen := locate(partial(probe, problem), np.array(clues.windows), features, problem.domain)
    ):
        features, even = features + unseen, False
    x, values = scans[0]
    if clues.closer:
        x, order = np.unique(np.concatenate([scan[0] for scan in scans]), return_index=True)
        values = np.concatenate([scan[1] for scan in scans])[order]
    return Survey(x, values, features, even)


def _refuse_undefined(problem: Problem, x: Array) -> None:
    """Two neighbours that are both NaN are no removable point."""
    undefined = np.isnan(raw_potential(problem, x))
    potential_at(problem, x[1:][undefined[1:] & undefined[:-1]])


def _origin_spike(x: Array, values: Array, at_origin: Array) -> list[tuple[float, float]]:
    """However wide the domain, a feature at x = 0 is seen, for that is where people put them."""
    if not at_origin.size:
        return []
    cell = x[1] - x[0]
    index = int(-x[0] / cell)
    here, nearby = roughness(at_origin)[0], roughness(values[index - 3 : index + 5]).max()
    return [(-6 * cell, 6 * cell)] if here > 30 * nearby + 1e-11 * abs(at_origin[2]) else []


def first_partition(problem: Problem, scan: Survey, clues: Clues) -> Partition:
    """Equal elements, cut at the hints and the features."""
    start, stop = problem.domain
    elements = 2 * max(4, problem.states // 5)
    plain = start + (stop - start) / elements * np.arange(elements + 1)
    plain[-1] = stop
    hints = (
        [Feature(place) for place in problem.breakpoints] if len(problem.breakpoints) <= MOST_HINTS else []
    )
    hints += [Feature((low + high) / 2, (high - low) / 2) for low, high in clues.closer[:1]]
    return with_features(problem, Partition(plain), hints + scan.features, scan.even, fixed=False)


def with_features(
    problem: Problem, partition: Partition, features: list[Feature], even: bool, fixed: bool = True
) -> Partition:
    """Put an edge on each sharp feature, and edges that widen geometrically around each smooth one.

    Unless they are `fixed`, old edges give way to a feature that is near, so that no sliver is left.
    """
    if not features:
        return partition
    start, stop = problem.domain
    finest, edges = resolution(start, stop), partition.edges
    poles, walls = list(partition.poles), list(partition.walls)
    sharp: list[float] = [start, stop, *poles, *walls]
    for place in (feature.place for feature in features if not feature.width):
        nearest = min(sharp, key=lambda other: abs(other - place))
        place = nearest if abs(nearest - place) < 64 * finest else place
        if start <= place <= stop and place not in poles + walls:
            kind = classify(problem, place)
            if kind == "pole":
                poles.append(place := exact_place(problem, place))
            elif kind == "wall":
                walls.append(place)
                features = [*features, Feature(place, core_width(problem, place))]
            sharp.append(place)
    rungs = [
        feature.place + side * feature.width * 4.0**step
        for feature in features
        if feature.width
        for step in range(int(np.log((stop - start) / feature.width) / np.log(4)) - 1)
        for side in (-1, 1)
    ]
    gaps = np.diff(edges).min() * (1e-6 if fixed else 0.2)
    kept = edges[np.abs(edges[:, None] - sharp).min(axis=1) > max(gaps, 64 * finest)]
    edges = np.unique(np.concatenate([sharp, kept]))
    places, widths = np.array([(feature.place, feature.width or np.inf) for feature in features]).T
    for rung in rungs:
        room = 0.3 * (np.abs(rung - places) + widths).min()
        if start < rung < stop and np.abs(edges - rung).min() > room:
            edges = np.insert(edges, np.searchsorted(edges, rung), rung)
    if even:
        edges = mirrored_edges(edges)
        poles, walls = (
            _nearest(edges, [*some, *(start + stop - p for p in some)]) for some in (poles, walls)
        )
    return Partition(edges, tuple(poles), tuple(walls))


def _nearest(edges: Array, places: list[float]) -> list[float]:
    return sorted({float(edges[np.abs(edges - place).argmin()]) for place in places})


def mirrored_edges(edges: Array) -> Array:
    """The left half's edges and their mirror images, with one at the centre."""
    start, stop = edges[0], edges[-1]
    centre = (start + stop) / 2
    left = edges[1 : np.searchsorted(edges, centre - 64 * resolution(start, stop))]
    return np.concatenate([[start], left, [centre], (start + stop) - left[::-1], [stop]])
