"""The loop that runs every method. It handles budgets, the best point, the history and interruption."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Literal, Protocol

import numpy as np

from qground.optimize.arrays import Array

Stop = Literal["finished", "max_evaluations", "max_work", "max_seconds", "interrupted"]
Row = tuple[int, float, float, float]  # evaluations, seconds, the best value so far, and work

MAX_HISTORY_ROWS = 4096  # more than a figure can resolve


@dataclass(kw_only=True)
class State:
    """Everything that a method needs to continue a run.

    Subclasses add only arrays, numbers, strings, None, other such dataclasses and lists of these,
    so that a state can be saved without pickle.

    Parameters
    ----------
    rng : numpy.random.Generator
        The method's only source of random numbers.
    done, converged : bool
        The method sets `done` to end the run, and also `converged` if its stopping rule was met.

    Examples
    --------
    >>> @dataclass(kw_only=True)
    ... class CloudState(State):
    ...     size: float = 1.0
    >>> CloudState(rng=np.random.default_rng(0)).done
    False
    """

    rng: np.random.Generator
    done: bool = False
    converged: bool = False


class Method(Protocol):
    """An iterative method. `start` and `step` return its State, and record evaluations in its counter.

    A step should take well under a second, and may change the state in place. A method with longer steps
    has an attribute `report`, which the driver sets to a function. Calling that within a step adds a row to
    the history, shows the progress, and raises TimeSpent once the time is up.
    """

    def start(self, rng: np.random.Generator) -> Any: ...

    def step(self, state: Any) -> Any: ...


class BudgetSpent(Exception):
    """Raised when a step asks for more evaluations or work than are left."""


class TimeSpent(BudgetSpent):
    """Raised when a long step finds that the time has run out."""


@dataclass
class EvaluationCounter:
    """The count of evaluations, and the best point among them."""

    limit: float = math.inf
    evaluations: int = 0
    value: float = math.inf
    point: Array | None = None

    @property
    def remaining(self) -> float:
        return self.limit - self.evaluations

    def require(self, count: int) -> None:
        """Raise BudgetSpent unless `count` more evaluations are allowed."""
        if count > self.remaining:
            raise BudgetSpent

    def record(self, count: int, value: float = math.inf, point: Array | None = None) -> None:
        """Count evaluations that have been made. `value` and `point` are the best of them."""
        self.evaluations += count
        if value < self.value:
            self.value, self.point = float(value), None if point is None else point.copy()


@dataclass
class WorkMeter:
    """The work that a problem has done for a method, and the kinds of information that it has given it."""

    limit: float = math.inf
    work: float = 0.0
    access: list[str] = field(default_factory=list)
    spent: bool = False  # whether the limit has cut any work short

    @property
    def remaining(self) -> float:
        return self.limit - self.work

    def use(self, access: str) -> None:
        if access not in self.access:
            self.access.append(access)

    def charge(self, work: float, access: str | None = None) -> None:
        """Count work that is about to be done, or raise BudgetSpent if it would pass the limit."""
        if self.work + work > self.limit:
            self.spent = True
            raise BudgetSpent
        self.work += work
        if access and access not in self.access:
            self.access.append(access)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Charge nothing, as when a resumed run rebuilds what it has paid for."""
        work, limit, self.limit = self.work, self.limit, math.inf
        try:
            yield
        finally:
            self.work, self.limit = work, limit

    def affordable(self, count: int, price: float) -> int:
        """How many of `count` operations of this price fit within the limit. Nothing is charged."""
        if self.work + count * price <= self.limit:
            return count
        self.spent = True
        return max(int(self.remaining / price), 0)


@dataclass
class History:
    """The best value after each step. A long history is thinned evenly, so that its memory is bounded."""

    rows: list[Row] = field(default_factory=list)
    stride: int = 1
    steps: int = 0

    def add(self, row: Row) -> None:
        if self.steps and (self.steps - 1) % self.stride:
            self.rows.pop()  # that row is off the stride, and was kept only as the latest
        self.rows.append(row)
        self.steps += 1
        if len(self.rows) > MAX_HISTORY_ROWS:
            self.rows, self.stride = self.rows[::2], 2 * self.stride


@dataclass
class Run:
    """A method's run so far. `drive` can continue from a copy that was made between two steps."""

    counter: EvaluationCounter
    state: Any = None  # None until `start` has returned
    history: History = field(default_factory=History)
    seconds: float = 0.0
    stop: Stop | None = None
    meter: WorkMeter = field(default_factory=WorkMeter)

    @property
    def row(self) -> Row:
        return self.counter.evaluations, self.seconds, self.counter.value, self.meter.work


def drive(
    method: Method,
    run: Run,
    rng: np.random.Generator,
    max_seconds: float = math.inf,
    observe: Callable[[Run], None] | None = None,
) -> Run:
    """Step until the method is done, a budget is spent, or the user interrupts."""
    began = perf_counter() - run.seconds

    def log() -> None:
        run.seconds = perf_counter() - began
        if math.isfinite(run.counter.value):
            run.history.add(run.row)

    def report() -> None:
        log()
        if observe:
            observe(run)
        if run.seconds >= max_seconds:
            raise TimeSpent

    if hasattr(method, "report"):
        method.report = report
    try:
        while not (run.state is not None and run.state.done):
            if run.state is not None and run.seconds >= max_seconds:
                run.stop = "max_seconds"
                return run
            run.state = method.start(rng) if run.state is None else method.step(run.state)
            log()
            if observe:
                observe(run)
        run.stop = "finished"
        return run
    except TimeSpent:
        run.stop = "max_seconds"
    except BudgetSpent:
        run.stop = "max_work" if run.meter.spent else "max_evaluations"
    except KeyboardInterrupt:
        run.stop = "interrupted"
    except SystemError as error:  # compiled code wraps a KeyboardInterrupt in this
        if not isinstance(error.__cause__, KeyboardInterrupt):
            raise
        run.stop = "interrupted"
    log()
    return run
