"""Proposals: where each walker tries to go next."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from qground.optimize.annealing.chain import Chain
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.annealing.starts import first_population
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.optimize.objective import Objective
from qground.optimize.options import shown

ADAPT_AFTER = 100  # moves


class Offer(NamedTuple):
    """A point for each walker. The rules that sample a weight add the surcharge to its energy."""

    points: Array
    energies: Array
    surcharge: Array | float = 0.0


class Proposal(ABC):
    """A way to move. What it learns is kept in the chain, so that it is saved with it."""

    def __init__(self, objective: Objective, options: AnnealingOptions) -> None:
        self.objective, self.options, self.variables = objective, options, objective.low.size

    @abstractmethod
    def propose(self, chain: Chain) -> Offer: ...

    def offer(self, points: Array) -> Offer:
        points = self.objective.reflect(points)
        return Offer(points, self.objective(points))

    def first_walkers(self, rng: np.random.Generator, starts: Array | None) -> tuple[Array, Array]:
        return first_population(self.objective, rng, self.options.walkers, self.options.draws, starts)

    def first_widths(self) -> Array:
        """As fractions of the range. Several widths are used in turn."""
        return np.array([self.options.step])

    def usual_sweeps(self) -> int:
        """128 moves for each variable, shared among the walkers."""
        return self.variables * math.ceil(128 / self.options.walkers)

    def width(self, chain: Chain, power: float) -> float:
        """A width that does not adapt follows T to this power."""
        return chain.widths[chain.sweep % chain.widths.size] * (
            1 if self.options.adapt else chain.warmth**power
        )

    def adapt(self, chain: Chain, accepted: Array) -> None:
        """Corana's rule: up to 3 times wider above 60% acceptance, and up to 3 times narrower below 40%."""
        if not self.options.adapt:
            return
        turn = chain.sweep % chain.widths.size
        chain.counts[turn] += accepted.size, np.count_nonzero(accepted)
        tried, taken = chain.counts[turn]
        if tried >= ADAPT_AFTER:
            factor = (1 + 5 * max(taken / tried - 0.6, 0)) / (1 + 5 * max(0.4 - taken / tried, 0))
            chain.widths[turn], chain.counts[turn] = min(1.0, chain.widths[turn] * factor), 0


class Gaussian(Proposal):
    """x' = x + a normal step in all variables, whose variance goes as T."""

    def propose(self, chain: Chain) -> Offer:
        steps = self.width(chain, 1 / 2) * chain.rng.standard_normal(chain.points.shape)
        if self.options.covariance is None:
            return self.offer(chain.points + steps * self.objective.span)
        # A mirror would turn a skew step, and so spoil its symmetry: a step out of bounds is refused.
        points = chain.points + steps / self.options.step @ self._root.T
        outside = (self.objective.clip(points) != points).any(axis=1)
        return self.offer(points)._replace(surcharge=np.where(outside, np.inf, 0))

    @cached_property
    def _root(self) -> Array:
        root = np.linalg.cholesky(np.array(self.options.covariance))
        if len(root) != self.variables:
            raise InputError(
                f"covariance: it has {len(root)} rows. Give one for each of {self.variables} variables."
            )
        return root


class Cauchy(Proposal):
    """A step s of density w / (s^2 + w^2)^((n + 1) / 2), with w going as T: n normals over one more."""

    def propose(self, chain: Chain) -> Offer:
        normals = chain.rng.standard_normal((len(chain.points), self.variables + 1))
        steps = normals[:, 1:] / normals[:, :1]
        return self.offer(chain.points + self.width(chain, 1) * self.objective.span * steps)


class Redraw(Proposal):
    """One variable, chosen at random, is drawn anew within its bounds."""

    def usual_sweeps(self) -> int:
        """Few such moves pass when it is cold, and a stage with none may end the run."""
        return 2 * super().usual_sweeps()

    def propose(self, chain: Chain) -> Offer:
        walkers = len(chain.points)
        chosen = chain.rng.integers(self.variables, size=(walkers, 1)) == np.arange(self.variables)
        return self.offer(np.where(chosen, self.objective.draw(chain.rng, walkers), chain.points))


class Coordinate(Proposal):
    """Each variable in turn takes an even step within its own width."""

    def first_widths(self) -> Array:
        return np.full(self.variables, self.options.step)

    def propose(self, chain: Chain) -> Offer:
        points, turn = chain.points.copy(), chain.sweep % self.variables
        reach = self.width(chain, 1 / 2) * self.objective.span[turn]
        points[:, turn] += reach * chain.rng.uniform(-1, 1, len(points))
        return self.offer(points)


class Leapfrog(Proposal):
    """Hamilton's motion from momenta of variance T. The surcharge is the gain in p^2 / 2.

    Lengths are in units of the range, and the time step is a width over sqrt(T0). It is varied from
    move to move, so that no orbit keeps closing on itself, and narrow wells get short steps too.
    """

    def usual_sweeps(self) -> int:
        return math.ceil(32 / self.options.walkers)

    def propose(self, chain: Chain) -> Offer:
        momenta = math.sqrt(chain.temperature) * chain.rng.standard_normal(chain.points.shape)
        time_step = self.width(chain, 0) / math.sqrt(chain.stages[0].temperature)
        time_steps = time_step * 10 ** -chain.rng.random((len(momenta), 1))
        points, after = leapfrog(self.objective, chain.points, momenta, time_steps, self.options.leaps)
        return self.offer(points)._replace(surcharge=(after**2 - momenta**2).sum(axis=1) / 2)


def leapfrog(objective: Objective, x: Array, p: Array, dt: Array | float, leaps: int) -> tuple[Array, Array]:
    """x += p dt/2, p -= E'(x) dt, x += p dt/2, so many times. A walker bounces off the bounds."""

    def drift(x: Array, p: Array) -> tuple[Array, Array]:
        free = x + objective.span * p * dt / 2
        beyond = np.abs(free - objective.clip(free))
        bounces = np.ceil(beyond / np.minimum(objective.high - objective.low, 1e300))
        return objective.reflect(free), np.where(bounces % 2, -p, p)

    for _ in range(leaps):
        x, p = drift(x, p)
        # The cap keeps a run-away orbit finite. A force that depends on x alone keeps the motion reversible.
        x, p = drift(x, p - (objective.span * objective.gradient(x) * dt).clip(-1e100, 1e100))
    return x, p


class OwnMove(Proposal):
    """The user's move(x, rng). It returns the new x, or (new x, change in cost), which saves a call of f."""

    def first_walkers(self, rng: np.random.Generator, starts: Array | None) -> tuple[Array, Array]:
        """Random points would not be states of a discrete problem."""
        if starts is None:
            raise InputError("x0 = None: a move of your own needs a state to start from. Give x0.")
        walkers = self.options.walkers
        return np.repeat(starts[:1], walkers, axis=0), np.repeat(self.objective(starts[:1]), walkers)

    def usual_sweeps(self) -> int:
        return max(super().usual_sweeps() // 8, 100)

    def propose(self, chain: Chain) -> Offer:
        points, energies = chain.points.copy(), chain.energies.copy()
        for walker, point in enumerate(points):
            energies[walker] = self._move(point, energies[walker], chain.rng)
        return Offer(points, energies)

    def _move(self, point: Array, energy: float, rng: np.random.Generator) -> float:
        """Change the point in place, and return its energy: inf if it is out of bounds."""
        self.objective.counter.require(1)
        moved = cast(Callable[..., Any], self.options.proposal)(point, rng)
        new, change = moved if isinstance(moved, tuple) and np.ndim(moved[0]) else (moved, math.nan)
        if np.shape(new) != point.shape:
            raise InputError(
                f"the move returned {shown(moved)}: return the new x, or (new x, change in cost)."
            )
        point[:] = new
        if (self.objective.clip(point) != point).any():
            return math.inf
        if not math.isfinite(energy := float(energy) + change):
            return self.objective.at(point)
        self.objective.counter.record(1, energy, point)
        return energy
