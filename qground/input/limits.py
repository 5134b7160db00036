"""The limits on an input, and the estimate of memory that is made before any is taken."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from qground.discretize.equation import BasisGrid
from qground.optimize.errors import InputError
from qground.problems.problem import Problem
from qground.solvers.solver import MethodSpec

MAX_INPUT_BYTES = 2**20  # an input is typed by hand; a larger file is data, or a mistake
MAX_FORMULA_LENGTH = 10_000  # characters; keeps parsing and evaluation quick
MAX_FORMULA_DEPTH = 100  # nested operations; Python's parser fails not far beyond this
MAX_POINTS = 20_000_000  # about 5 GB of memory, and past the point where rounding limits the accuracy
# Python and NumPy take more than this to start, so a smaller need is not checked.
NEGLIGIBLE_BYTES = 32e6


def run_memory(problem: Problem, methods: Mapping[str, MethodSpec]) -> float:
    """Bytes for the grid, and for the largest method."""
    points, shared = problem.memory()
    return shared + max((_method_memory(spec, points) for spec in methods.values()), default=0.0)


def check_memory(problem: Problem, methods: Mapping[str, MethodSpec]) -> None:
    """Refuse a run that won't fit. The methods run in turn, so only the largest counts."""
    points, shared = problem.memory()
    needs = {label: _method_memory(spec, points) for label, spec in methods.items()}
    largest = max(needs.values()) if needs else 0.0
    if shared + largest < NEGLIGIBLE_BYTES or shared + largest <= (available := available_memory()):
        return
    size = "size" if isinstance(problem.grid, BasisGrid) else "points"
    place, fix = f"[grid] {size} = {points}", f"Lower {size}, or [system] states."
    if largest > shared:
        label = max(needs, key=needs.__getitem__)
        given = methods[label].options.model_dump(exclude_unset=True)
        counts = [f"{key} = {value}" for key, value in given.items() if type(value) is int]
        place = f"[methods.{label}] {', '.join(counts)}".rstrip() + f" on {points:,} points"
        fix = f"Make the method or the [grid] {size} smaller, or leave the method out."
    raise InputError(
        f"{place}: the run needs about {(shared + largest) / 1e9:,.1f} GB of memory, "
        f"and the limit is the {available / 1e9:,.1f} GB that is available. {fix}"
    )


def _method_memory(spec: MethodSpec, points: int) -> float:
    try:
        return float(spec.options.memory(points))
    except OverflowError:
        return math.inf


def available_memory(root: Path = Path("/")) -> float:
    """Bytes that this process can still take: the machine's, or less in a container or a batch job."""
    return min(_machine_memory(root), *_group_memory(root), math.inf)


def _machine_memory(root: Path) -> float:
    with suppress(OSError, KeyError, ValueError):
        return 1024.0 * _counters(root / "proc/meminfo")["MemAvailable:"]
    with suppress(AttributeError, OSError, ValueError):
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return math.inf


def _group_memory(root: Path) -> Iterator[float]:
    """The room under the limit of this process's control group, and of each group above it."""
    try:
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controller, group in groups:
        if controller not in ("", "memory"):  # versions 2 and 1
            continue
        limit_file, held = ("memory.limit_in_bytes", "total_rss") if controller else ("memory.max", "anon")
        own = Path(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / controller / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):
                limit = float((folder / limit_file).read_text())
                yield limit - _counters(folder / "memory.stat").get(held, 0)


def _counters(file: Path) -> dict[str, int]:
    return {name: int(count) for name, count, *_ in map(str.split, file.read_text().splitlines())}
