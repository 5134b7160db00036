"""What a study costs beside its runs, and what a second job gains."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import qground
from benchmarks import xenon
from benchmarks.eigensolvers import slise
from benchmarks.timing import Row, race, require, seconds

OSCILLATOR = {"system": {"domain": [-8, 8]}, "potential": {"kind": "harmonic"}}
POINTS = 10_000


def sweep_overhead() -> Iterator[Row]:
    """The sweep's time includes its checkpoints and its file. Half of the solves come before it."""
    springs = np.linspace(1, 4, POINTS)

    def solve_each(values) -> None:
        for spring in values:
            qground.solve(OSCILLATOR, methods=["cg"], overrides={"potential.spring": spring})

    solve_each(springs[:10])
    with tempfile.TemporaryDirectory() as folder:
        path, summed = Path(folder, "sweep.h5"), seconds(lambda: solve_each(springs[::2]))
        whole = seconds(lambda: qground.sweep(OSCILLATOR, {"potential.spring": springs}, output=path))
        summed += seconds(lambda: solve_each(springs[1::2]))
        sweep = qground.load(path)
    require(np.abs(sweep.energies[:, 0] - np.sqrt(springs) / 2).max(), 1e-9, "the sweep")
    note = f"{whole / sweep.seconds:.2f} times the time spent within its points"
    yield Row(f"a sweep of {POINTS:,} small points", "a loop of `solve`", whole, summed, note)


def quartic_sweep() -> Iterator[Row]:
    values = np.linspace(-4, 4, 200)
    problem = {
        "system": {"domain": [-6, 6], "kinetic": 1},
        "parameters": {"a": 0},
        "potential": {"formula": "x^4 + a*x^2"},
    }

    def ours():
        return qground.sweep(problem, {"parameters.a": values}, methods=["slicing"]).energies[:, 0]

    def peer():
        return [slise(lambda x, a=a: x**4 + a * x**2, (-6, 6), 1e-10) for a in values.tolist()]

    require(np.abs(ours() - peer()).max(), 1e-9, "the sweep or pyslise")
    yield Row("a sweep of `x^4 + a*x^2`, with the check", "a loop of pyslise", *race(ours, peer, 11))


def two_jobs() -> Iterator[Row]:
    def compare(seeds: int, jobs: int) -> None:
        qground.compare(xenon.problem(1001), methods=["ga", "anneal"], seeds=seeds, jobs=jobs)

    compare(1, 1)
    two, one = (seconds(lambda jobs=jobs: compare(24, jobs)) for jobs in (2, 1))
    yield Row("`ga` and `anneal` on Xe over 24 seeds, two jobs", "one job", two, one)
