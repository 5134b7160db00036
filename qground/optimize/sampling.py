"""Global methods that sample the region: grid search, random search, random walks and multistart."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from qground.optimize.arrays import Array
from qground.optimize.driver import State
from qground.optimize.entry import BaseMinimiser, Entry, Minimiser
from qground.optimize.local import LOCAL
from qground.optimize.local.loop import LocalOptions
from qground.optimize.options import Options

BATCH = 256  # points in one step: enough to vectorise, and few enough to interrupt
FIRST_SCAN_SHARE = 0.75  # of the budget; the rest is for the zooms
ZOOM_DIVISOR = MIN_ZOOM_SAMPLES = 16  # a zoom refines only one well, so it needs fewer points than a scan
ZOOM_SPACINGS = 2  # to each side of the best point, so that the new box holds the minimum of its well
MAX_ZOOM_REACH = 0.25  # of the box to each side, so that every zoom at least halves it
FLOOR_GUARD = 1e-9  # keeps int() from rounding an exact root or logarithm down
FIRST_WALK_STEP = 0.5  # of the region, so that every well can be reached
WALK_SHRINKAGE = 2e-6  # over the whole walk; the last steps then place a minimum to 1e-6 of the region


class ScanOptions(Options):
    """The keys of a scan."""

    samples: int = Field(
        10_000, ge=1, le=10**12, description="Points in the first scan; at most 3/4 of the budget."
    )
    zooms: int = Field(
        6,
        ge=0,
        description="Further scans, a sixteenth as large, of shrinking boxes around the best point.",
    )


@dataclass(kw_only=True)
class Box(State):
    """The box that is being scanned, and the progress of the scan."""

    low: Array
    high: Array
    samples: int
    taken: int = 0
    zooms: int = 0


def grid_points(box: Box, count: int) -> Array:
    """Return the next points of a grid on the unit cube. Below 2^n samples, a zoom varies only some axes."""
    n, side = box.low.size, max(2, int(box.samples ** (1 / box.low.size) + FLOOR_GUARD))
    axes = min(n, int(math.log(box.samples, side) + FLOOR_GUARD))
    indices = np.arange(box.taken, min(box.taken + count, side**axes))
    points = np.full((indices.size, n), 0.5)
    points[:, :axes] = indices[:, None] // side ** np.arange(axes) % side / (side - 1)
    return np.roll(points, axes * box.zooms, axis=1)


def random_points(box: Box, count: int) -> Array:
    """Return the next random points in the unit cube."""
    return box.rng.random((min(count, box.samples - box.taken), box.low.size))


@dataclass(frozen=True, eq=False)
class Scan(BaseMinimiser):
    """Cover the region with points, then zoom in on a smaller box around the best one, and repeat."""

    _: KW_ONLY
    layout: Callable[[Box, int], Array]

    def start(self, rng: np.random.Generator) -> Box:
        if self.starts is not None:
            self.objective(self.starts[:1])
        budget = self.objective.counter.remaining * (FIRST_SCAN_SHARE if self.options.zooms else 1)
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
            reach = (box.high - box.low) * min(
                ZOOM_SPACINGS * box.samples ** (-1 / best.size), MAX_ZOOM_REACH
            )
            box.low, box.high = self.objective.clip(best - reach), self.objective.clip(best + reach)
            box.samples = box.samples if box.zooms else max(box.samples // ZOOM_DIVISOR, MIN_ZOOM_SAMPLES)
            box.taken, box.zooms = 0, box.zooms + 1
        return box


class WalkOptions(Options):
    """The keys of a random walk."""

    walkers: int = Field(32, ge=1, le=10_000, description="The number of independent walks.")
    steps: int = Field(400, ge=1, description="Steps that each walker tries; fewer if the budget is short.")


@dataclass(kw_only=True)
class Walk(State):
    points: Array
    values: Array
    steps: int
    taken: int = 0


class RandomWalk(BaseMinimiser):
    """Each walker tries Gaussian steps of shrinking width, and accepts those that do not raise f."""

    def start(self, rng: np.random.Generator) -> Walk:
        points = self.objective.draw(rng, self.options.walkers)
        if self.starts is not None:
            points[: len(self.starts)] = self.starts[: len(points)]
        values = self.objective(points)
        steps = int(min(self.options.steps, self.objective.counter.remaining / len(points) + 1))
        return Walk(rng=rng, points=points, values=values, steps=steps)

    def step(self, walk: Walk) -> Walk:
        width = FIRST_WALK_STEP * self.objective.span * WALK_SHRINKAGE ** ((walk.taken / walk.steps) ** 2)
        points = self.objective.reflect(walk.rng.normal(walk.points, width))
        values = self.objective(points)
        accepted = values <= walk.values
        walk.points[accepted], walk.values[accepted] = points[accepted], values[accepted]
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


class Multistart(BaseMinimiser):
    """Run a local method from the best guess, and then repeatedly from random points."""

    def _local(self, starts: Array | None = None) -> Minimiser:
        entry = LOCAL[self.options.local]
        rule = self.options.model_dump(include=set(LocalOptions.model_fields))
        return entry.method(self.objective, entry.options(**rule), starts)

    def start(self, rng: np.random.Generator) -> Restarts:
        return Restarts(rng=rng, search=self._local(self.starts).start(rng))

    def step(self, state: Restarts) -> Restarts:
        if not state.search.done:
            state.search.rng = state.rng  # after a checkpoint is loaded, these are separate copies
            state.search = self._local().step(state.search)
        elif state.runs < self.options.runs:
            state.search, state.runs = self._local().start(state.rng), state.runs + 1
        else:
            state.done = state.converged = True
        return state


SAMPLING = {
    "grid": Entry(ScanOptions, partial(Scan, layout=grid_points)),
    "random": Entry(ScanOptions, partial(Scan, layout=random_points)),
    "random-walk": Entry(WalkOptions, RandomWalk),
    "multistart": Entry(MultistartOptions, Multistart),
}
