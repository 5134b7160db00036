"""Global methods that go by chance or by exhaustion rather than by the shape of f."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.optimize.entry import Entry, Minimiser
from qground.optimize.local import LOCAL
from qground.optimize.local.loop import LocalOptions
from qground.optimize.objective import Objective
from qground.optimize.options import Options

BATCH = 256


@dataclass(frozen=True, eq=False)
class Sampler:
    objective: Objective
    options: Any
    starts: Array | None = None

    def trace(self, state: Any) -> dict[str, Array]:
        return {}


class ScanOptions(Options):
    """The keys of a scan."""

    samples: int = Field(
        10_000, ge=1, le=10**12, description="Points in the first scan; at most 3/4 of the budget."
    )
    zooms: int = Field(
        6,
        ge=0,
        description="Further scans, a sixteenth as large, of ever smaller boxes round the best point.",
    )


@dataclass(kw_only=True)
class Box(State):
    """The present scan."""

    low: Array
    high: Array
    samples: int
    taken: int = 0
    zooms: int = 0


def lattice(box: Box, count: int) -> Array:
    """The next points of a grid on the unit cube. With too few for 2^n, the variables take turns."""
    n, side = box.low.size, max(2, int(box.samples ** (1 / box.low.size) + 1e-9))
    axes = min(n, int(math.log(box.samples, side) + 1e-9))
    indices = np.arange(box.taken, min(box.taken + count, side**axes))
    points = np.full((indices.size, n), 0.5)
    points[:, :axes] = indices[:, None] // side ** np.arange(axes) % side / (side - 1)
    return np.roll(points, axes * box.zooms, axis=1)


def scatter(box: Box, count: int) -> Array:
    """The next random points in the unit cube."""
    return box.rng.random((min(count, box.samples - box.taken), box.low.size))


@dataclass(frozen=True, eq=False)
class Scan(Sampler):
    """Cover the region with points, then a box of four spacings round the best, and so on."""

    _: KW_ONLY
    layout: Callable[[Box, int], Array]

    def start(self, rng: np.random.Generator) -> Box:
        if self.starts is not None:
            self.objective(self.starts[:1])
        budget = self.objective.counter.remaining * (0.75 if self.options.zooms else 1)
        low, high = self.objective.region
        return Box(rng=rng, low=low, high=high, samples=int(max(1, min(self.options.samples, budget))))

    def step(self, box: Box) -> Box:
        points, best = self.layout(box, BATCH), self.objective.counter.point
        if len(points):
            self.objective(self.objective.clip(box.low + points * (box.high - box.low)))
            box.taken += len(points)
        elif box.zooms == self.options.zooms or best is None:
            box.done = box.converged = True
        else:
            reach = (box.high - box.low) * min(2 * box.samples ** (-1 / best.size), 0.25)
            box.low, box.high = self.objective.clip(best - reach), self.objective.clip(best + reach)
            box.samples = box.samples if box.zooms else max(box.samples // 16, 16)
            box.taken, box.zooms = 0, box.zooms + 1
        return box


class WalkOptions(Options):
    """The keys of a random walk."""

    walkers: int = Field(32, ge=1, le=10_000, description="How many walks are taken side by side.")
    steps: int = Field(400, ge=1, description="Steps that each walker tries; fewer if the budget is short.")


@dataclass(kw_only=True)
class Walk(State):
    points: Array
    values: Array
    steps: int
    taken: int = 0


class RandomWalk(Sampler):
    """Try a Gaussian step, and take it unless f rises. Steps shrink from half the region to 1e-6 of it."""

    def start(self, rng: np.random.Generator) -> Walk:
        points = self.objective.draw(rng, self.options.walkers)
        if self.starts is not None:
            points[: len(self.starts)] = self.starts[: len(points)]
        values = self.objective(points)
        steps = int(min(self.options.steps, self.objective.counter.remaining / len(points) + 1))
        return Walk(rng=rng, points=points, values=values, steps=steps)

    def step(self, walk: Walk) -> Walk:
        width = 0.5 * self.objective.span * 2e-6 ** ((walk.taken / walk.steps) ** 2)
        points = self.objective.reflect(walk.rng.normal(walk.points, width))
        values = self.objective(points)
        taken = values <= walk.values
        walk.points[taken], walk.values[taken] = points[taken], values[taken]
        walk.taken += 1
        walk.done = walk.converged = walk.taken == walk.steps
        return walk


class MultistartOptions(LocalOptions):
    """The keys of multistart. Those of the stopping rule hold for each run."""

    local: Literal[tuple(LOCAL)] = Field("nelder-mead", description="The local method.")  # type: ignore[valid-type]
    runs: int = Field(32, ge=1, description="How many times it is started.")
    iterations: int = Field(500, ge=1, description="Give up a run after this many iterations.")


@dataclass(kw_only=True)
class Restarts(State):
    search: Any  # the present run's state
    runs: int = 1


class Multistart(Sampler):
    """A local method from the best guess, and then again and again from random points."""

    def _local(self, starts: Array | None = None) -> Minimiser:
        entry, rule = (
            LOCAL[self.options.local],
            self.options.model_dump(include=set(LocalOptions.model_fields)),
        )
        return entry.method(self.objective, entry.options(**rule), starts)

    def start(self, rng: np.random.Generator) -> Restarts:
        return Restarts(rng=rng, search=self._local(self.starts).start(rng))

    def step(self, state: Restarts) -> Restarts:
        if not state.search.done:
            state.search.rng = state.rng  # a saved state may come back with two copies of it
            state.search = self._local().step(state.search)
        elif state.runs < self.options.runs:
            state.search, state.runs = self._local().start(state.rng), state.runs + 1
        else:
            state.done = state.converged = True
        return state


SAMPLING = {
    "grid": Entry(ScanOptions, partial(Scan, layout=lattice)),
    "random": Entry(ScanOptions, partial(Scan, layout=scatter)),
    "random-walk": Entry(WalkOptions, RandomWalk),
    "multistart": Entry(MultistartOptions, Multistart),
}
