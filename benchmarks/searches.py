"""Timing stochastic searches on the Xe cluster with 1,001 points, until they first reach an error."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import ROUND_CEILING, Context
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks import xenon
from qground.workflows.task import Task

POINTS = 1001
LEVEL = xenon.ON_GRID[POINTS]


class Stop(Exception):
    """The error has been reached, or the time is up."""


class Watch:
    """Follows a search's energies, and stops it."""

    def __init__(self, target: float, patience: float) -> None:
        self.target, self.patience, self.began = target, patience, perf_counter()
        self.history = [(0.0, math.inf)]  # the time of each gain, and the error after it

    def __call__(self, energies: Any) -> Any:
        error, seconds = float(np.min(energies)) - LEVEL, perf_counter() - self.began
        if error < self.error:
            self.history.append((seconds, error))
        if error <= self.target or seconds > self.patience:
            raise Stop
        return energies

    @property
    def error(self) -> float:
        return self.history[-1][1]

    def seconds_to(self, target: float) -> float:
        return next((seconds for seconds, error in self.history if error <= target), math.inf)


Search = Callable[[np.random.Generator, Watch], None]


def new_solver(kind: str, **keys: Any) -> Any:
    settings = {f"methods.{kind}.{key}": value for key, value in keys.items()}
    job = Task("solve", xenon.problem(POINTS), [kind], None, settings).job
    return job.methods[kind].create(job.problem.discretize().problem)


def watched(search: Search, seeds: Iterable[int], target: float, patience: float) -> list[Watch]:
    """A search that ends without the error is started again, until `patience` seconds have passed."""
    watches = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        watches.append(watch := Watch(target, patience))
        with suppress(Stop):
            while True:
                search(rng, watch)
    return watches


def median_seconds(watches: list[Watch], target: float) -> float:
    return median(watch.seconds_to(target) for watch in watches)


def error_reached(watches: list[Watch]) -> float:
    """The median error, rounded up to one digit, but not below the target."""
    error = max(median(watch.error for watch in watches), watches[0].target)
    return float(Context(prec=1, rounding=ROUND_CEILING).create_decimal(repr(error)))


def shown(error: float) -> str:
    return f"{error:g}".replace("e-0", "e-")
