"""Timing two things fairly, and reporting their ratio."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from time import perf_counter


@dataclass(frozen=True)
class Row:
    """One comparison. `ratio` is the peer's cost over qground's, so above 1 is a win."""

    work: str
    peer: str
    ours: float
    theirs: float
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def seconds(work: Callable[[], object]) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def race(ours: Callable[[], object], theirs: Callable[[], object], repeats: int) -> tuple[float, float]:
    """Median times after a warm-up, taken in turns so that a busy spell of the machine hits both."""
    ours(), theirs()
    times = [(seconds(ours), seconds(theirs)) for _ in range(repeats)]
    return median(time for time, _ in times), median(time for _, time in times)


def require(error: float, bound: float, who: str) -> None:
    """A time counts only at the agreed accuracy."""
    if not abs(error) <= bound:
        raise AssertionError(f"{who} is off by {error:.1e}, and {bound:.0e} was asked")
