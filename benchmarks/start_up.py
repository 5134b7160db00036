"""The whole process of a small run, against the imports that any such program needs."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, race

INPUT = Path(__file__).parents[1] / "inputs" / "xe_cluster.toml"


def against_imports(flags: list[str], repeats: int) -> tuple[float, float]:
    """Each run gets an empty home and cache folder, so each is a first run."""
    compileall.compile_dir(INPUT.parents[1] / "qground", quiet=2)  # as an install does, and NumPy's did

    def run(*words: object) -> None:
        with tempfile.TemporaryDirectory() as folder:
            empty = os.environ | {"HOME": folder, "XDG_CACHE_HOME": folder}
            command = [sys.executable, *(str(word).replace("FOLDER", folder) for word in words)]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=empty)

    solve = partial(run, "-m", "qground", "solve", INPUT, *flags, "-o", "FOLDER/xe.h5")
    return race(solve, partial(run, "-c", "import numpy, scipy.sparse.linalg, h5py"), repeats)


def first_solve() -> Iterator[Row]:
    ours, theirs = against_imports(["--method", "cg", "--method", "ga", "--method", "anneal"], 7)
    work = "a first `solve` of Xe by `cg`, `ga` and `anneal`"
    yield Row(work, "importing NumPy, SciPy and h5py", ours, theirs, f"{ours / theirs:.2f} times as long")


def whole_process() -> Iterator[Row]:
    ours, theirs = against_imports(["--method", "cg"], 15)
    note = f"{ours / theirs:.2f} times as long, with the reference and the file"
    yield Row(
        "the whole process of `solve --method cg`", "importing NumPy, SciPy and h5py", ours, theirs, note
    )
