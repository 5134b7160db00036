"""How time and memory grow with ten times the work."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import qground
from benchmarks import xenon
from benchmarks.helium import HELIUM
from benchmarks.studies import OSCILLATOR
from benchmarks.timing import seconds


@dataclass(frozen=True)
class Growth:
    """Each pair is for the small and the large size.

    Memory is the peak of Python's and NumPy's allocations.
    """

    work: str
    sizes: tuple[int, int]
    seconds: tuple[float, float]
    megabytes: tuple[float, float]


def grid(points: int) -> None:
    qground.solve(xenon.problem(points + 1), methods=["cg"], check=False)


def generations(count: int) -> None:
    qground.solve(xenon.problem(1001) | {"methods": {"ga": {"generations": count}}}, check=False)


def sweep(points: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        qground.sweep(OSCILLATOR, {"potential.spring": f"1:4:{points}"}, output=f"{folder}/sweep.h5")


def pair(points: int) -> None:
    qground.solve(
        HELIUM | {"system": {"domain": [-12, 12]}, "grid": {"points": points, "order": 8}}, check=False
    )


def peak_megabytes(work: Callable[[], None]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growths() -> Iterator[Growth]:
    for name, work, small, large, repeats in (
        ("grid points, `cg`", grid, 100_000, 1_000_000, 9),
        ("grid points, `cg`", grid, 1_000_000, 10_000_000, 3),
        ("generations, `ga`", generations, 100, 1000, 3),
        ("sweep points", sweep, 300, 3000, 1),
        ("points along one axis, exact helium", pair, 400, 800, 1),
    ):
        work(small)
        calls = [lambda size=size, work=work: work(size) for size in (small, large)]
        times = [min(seconds(call) for _ in range(repeats)) for call in calls]
        yield Growth(name, (small, large), tuple(times), tuple(map(peak_megabytes, calls)))
