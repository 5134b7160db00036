"""Proposals: the distributions from which each walker's trial move is drawn."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from qground.optimize.annealing.chain import Chain
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError
from qground.optimize.objective import Objective
from qground.optimize.options import shown
from qground.optimize.starts import first_population

MOVES_PER_VARIABLE = 128  # at each temperature, over all walkers; more come closer to equilibrium
LEAPFROG_MOVES = 32  # at each temperature; fewer, because each moves all variables and costs gradients
USER_MOVE_DIVISOR, MIN_USER_MOVES = 8, 100  # a user's moves are not vectorised, so fewer are made
ADAPT_AFTER = 100  # moves, which measure an acceptance rate to about 0.05
LOW_ACCEPTANCE, HIGH_ACCEPTANCE, CORANA_GAIN = 0.4, 0.6, 5  # Corana's values; the gain is his c / 0.4
MAX_IMPULSE = 1e100  # keeps p^2 finite on a diverging trajectory
MAX_RANGE = 1e300  # replaces an infinite range, so that no inf / inf arises


class Trial(NamedTuple):
    """A trial point for each walker. The Metropolis and Tsallis rules add `extra_energy` to its energy."""

    points: Array
    energies: Array
    extra_energy: Array | float = 0.0


class Proposal(ABC):
    """A kind of trial move. Its adapted widths are kept in the chain, so that a checkpoint holds them."""

    def __init__(self, objective: Objective, options: AnnealingOptions) -> None:
        self.objective, self.options, self.variables = objective, options, objective.low.size

    @abstractmethod
    def propose(self, chain: Chain) -> Trial: ...

    def evaluate(self, points: Array) -> Trial:
        points = self.objective.reflect(points)
        return Trial(points, self.objective(points))

    def first_walkers(self, rng: np.random.Generator, starts: Array | None) -> tuple[Array, Array]:
        return first_population(self.objective, rng, self.options.walkers, self.options.draws, starts)

    def first_widths(self) -> Array:
        """Return the first widths, as fractions of the range. Several widths are used in turn."""
        return np.array([self.options.step])

    def default_sweeps(self) -> int:
        return self.variables * math.ceil(MOVES_PER_VARIABLE / self.options.walkers)

    def width(self, chain: Chain, power: float) -> float:
        """Return this sweep's width. Unless widths adapt, it is proportional to T^power."""
        factor = 1 if self.options.adapt else chain.temperature_ratio**power
        return chain.widths[chain.sweep % chain.widths.size] * factor

    def adapt(self, chain: Chain, accepted: Array) -> None:
        """Corana's rule: up to 3 times wider above 60% acceptance, and up to 3 times narrower below 40%."""
        if not self.options.adapt:
            return
        turn = chain.sweep % chain.widths.size
        chain.counts[turn] += accepted.size, np.count_nonzero(accepted)
        tried, taken = chain.counts[turn]
        if tried >= ADAPT_AFTER:
            wider = 1 + CORANA_GAIN * max(taken / tried - HIGH_ACCEPTANCE, 0)
            narrower = 1 + CORANA_GAIN * max(LOW_ACCEPTANCE - taken / tried, 0)
            chain.widths[turn], chain.counts[turn] = min(1.0, chain.widths[turn] * (wider / narrower)), 0


class Gaussian(Proposal):
    """x' = x + a normal step in all variables, whose variance is proportional to T."""

    def propose(self, chain: Chain) -> Trial:
        steps = self.width(chain, 1 / 2) * chain.rng.standard_normal(chain.points.shape)
        if self.options.covariance is None:
            return self.evaluate(chain.points + steps * self.objective.span)
        # Reflecting a correlated step would break detailed balance, so a step out of bounds is rejected.
        points = chain.points + steps / self.options.step @ self._cholesky.T
        outside = (self.objective.clip(points) != points).any(axis=1)
        return self.evaluate(points)._replace(extra_energy=np.where(outside, np.inf, 0))

    @cached_property
    def _cholesky(self) -> Array:
        root = np.linalg.cholesky(np.array(self.options.covariance))
        if len(root) != self.variables:
            raise InputError(
                f"covariance: it has {len(root)} rows. Give one for each of {self.variables} variables."
            )
        return root


class Cauchy(Proposal):
    """A step s of density w / (s^2 + w^2)^((n + 1) / 2), w proportional to T: a ratio of normal numbers."""

    def propose(self, chain: Chain) -> Trial:
        normals = chain.rng.standard_normal((len(chain.points), self.variables + 1))
        steps = normals[:, 1:] / normals[:, :1]
        return self.evaluate(chain.points + self.width(chain, 1) * self.objective.span * steps)


class Redraw(Proposal):
    """One variable, chosen at random, is drawn anew within its bounds."""

    def default_sweeps(self) -> int:
        """Twice the usual number: few are accepted at low T, and a stage with none may end the run."""
        return 2 * super().default_sweeps()

    def propose(self, chain: Chain) -> Trial:
        walkers = len(chain.points)
        chosen = chain.rng.integers(self.variables, size=(walkers, 1)) == np.arange(self.variables)
        return self.evaluate(np.where(chosen, self.objective.draw(chain.rng, walkers), chain.points))


class Coordinate(Proposal):
    """Each variable in turn takes a uniform random step within its own width."""

    def first_widths(self) -> Array:
        return np.full(self.variables, self.options.step)

    def propose(self, chain: Chain) -> Trial:
        points, turn = chain.points.copy(), chain.sweep % self.variables
        reach = self.width(chain, 1 / 2) * self.objective.span[turn]
        points[:, turn] += reach * chain.rng.uniform(-1, 1, len(points))
        return self.evaluate(points)


class Leapfrog(Proposal):
    """Hybrid Monte Carlo: Hamiltonian motion from momenta of variance T. The extra energy is kinetic.

    Lengths are in units of the range, and the time step is a width over sqrt(T0). It varies at random
    over a decade, which avoids periodic trajectories and gives short steps for narrow wells.
    """

    def default_sweeps(self) -> int:
        return math.ceil(LEAPFROG_MOVES / self.options.walkers)

    def propose(self, chain: Chain) -> Trial:
        momenta = math.sqrt(chain.temperature) * chain.rng.standard_normal(chain.points.shape)
        time_step = self.width(chain, 0) / math.sqrt(chain.stages[0].temperature)
        time_steps = time_step * 10 ** -chain.rng.random((len(momenta), 1))
        points, after = leapfrog(self.objective, chain.points, momenta, time_steps, self.options.leaps)
        return self.evaluate(points)._replace(extra_energy=(after**2 - momenta**2).sum(axis=1) / 2)


def leapfrog(objective: Objective, x: Array, p: Array, dt: Array | float, leaps: int) -> tuple[Array, Array]:
    """Repeat x += p dt/2, p -= E'(x) dt, x += p dt/2, `leaps` times. A walker bounces off the bounds."""

    def drift(x: Array, p: Array) -> tuple[Array, Array]:
        free = x + objective.span * p * dt / 2
        beyond = np.abs(free - objective.clip(free))
        bounces = np.ceil(beyond / np.minimum(objective.high - objective.low, MAX_RANGE))
        return objective.reflect(free), np.where(bounces % 2, -p, p)

    for _ in range(leaps):
        x, p = drift(x, p)
        # The clipped force still depends on x alone, so the motion stays reversible.
        x, p = drift(x, p - (objective.span * objective.gradient(x) * dt).clip(-MAX_IMPULSE, MAX_IMPULSE))
    return x, p


class UserMove(Proposal):
    """The user's move(x, rng). It returns the new x, or (new x, change in cost), which saves a call of f."""

    def first_walkers(self, rng: np.random.Generator, starts: Array | None) -> tuple[Array, Array]:
        """Start every walker at x0, because random points would not be states of a discrete problem."""
        if starts is None:
            raise InputError("x0 = None: a move of your own needs a state to start from. Give x0.")
        walkers = self.options.walkers
        return np.repeat(starts[:1], walkers, axis=0), np.repeat(self.objective(starts[:1]), walkers)

    def default_sweeps(self) -> int:
        return max(super().default_sweeps() // USER_MOVE_DIVISOR, MIN_USER_MOVES)

    def propose(self, chain: Chain) -> Trial:
        points, energies = chain.points.copy(), chain.energies.copy()
        for walker, point in enumerate(points):
            energies[walker] = self._move(point, energies[walker], chain.rng)
        return Trial(points, energies)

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


class JumpsAndDifferences(Proposal):
    """The proposal of `anneal`: two sweeps in which one variable jumps, then one in which all move.

    A jump is a Cauchy step of that variable's own width. The joint move is a random multiple of the
    difference of two walkers, as in differential evolution, so it follows narrow and tilted valleys.
    """

    FAR = 0.15  # the fraction of moves that span the bounds, so that other wells are tried even at low T
    ACCEPTANCE = 0.3  # the target; between the random walk's optima, 0.44 in one variable and 0.23 in many
    GAIN = 3  # of ln(width) per error in acceptance; a higher gain follows T faster, but is noisier
    FIRST_JUMP, FIRST_JOINT = 0.03, 0.3  # they adapt within a few sweeps, so the values matter little
    BASE_SWEEPS = 4  # at least one joint move at each temperature
    VARIABLES_PER_ROUND, MAX_ROUNDS = 8, 4  # many coupled variables equilibrate slowly; the cap limits cost

    def first_widths(self) -> Array:
        """Return each variable's width, and last that of the joint move."""
        return np.append(np.full(self.variables, self.FIRST_JUMP), self.FIRST_JOINT)

    def default_sweeps(self) -> int:
        rounds = min(max(self.variables // self.VARIABLES_PER_ROUND, 1), self.MAX_ROUNDS)
        return self.BASE_SWEEPS + self.variables * rounds

    def _move(self, chain: Chain) -> int:
        """Return the variable that jumps in this sweep, or -1 for the joint move."""
        walkers, variables = chain.points.shape
        if walkers < 3:  # too few to have differences
            return chain.sweep % variables
        turn, place = divmod(chain.sweep, 3)
        return -1 if place == 2 else (2 * turn + place) % variables

    def propose(self, chain: Chain) -> Trial:
        rng, points, move = chain.rng, chain.points.copy(), self._move(chain)
        walkers = len(points)
        far = rng.random(walkers) < self.FAR
        if move < 0:
            # Use two other walkers: a step that depended on the walker's own point would not be symmetric.
            order = rng.permutation(walkers)
            places = np.arange(walkers)
            differences = points[order[places - 1]] - points[order[places - 2]]
            points[order] += chain.widths[move] * rng.standard_normal((walkers, 1)) * differences
            points[far] = self.objective.draw(rng, int(far.sum()))
        else:
            widths = np.where(far, 1.0, chain.widths[move])
            points[:, move] += self.objective.span[move] * widths * rng.standard_cauchy(walkers)
        return self.evaluate(points)

    def adapt(self, chain: Chain, accepted: Array) -> None:
        move, rate = self._move(chain), np.count_nonzero(accepted) / accepted.size
        chain.widths[move] = min(1.0, chain.widths[move] * math.exp(self.GAIN * (rate - self.ACCEPTANCE)))


PROPOSALS: dict[str, type[Proposal]] = {
    "jumps": JumpsAndDifferences,
    "gaussian": Gaussian,
    "cauchy": Cauchy,
    "leapfrog": Leapfrog,
    "redraw": Redraw,
    "coordinate": Coordinate,
}
