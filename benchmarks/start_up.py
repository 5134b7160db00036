"""The whole process of a small run, against the imports that any such program needs."""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, race

INPUT = Path(__file__).parents[1] / "inputs" / "xe_cluster.toml"


def whole_process() -> Iterator[Row]:
    compileall.compile_dir(INPUT.parents[1] / "qground", quiet=2)  # as an install does, and NumPy's did
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    with tempfile.TemporaryDirectory() as folder:
        solve = [sys.executable, "-m", "qground", "solve", INPUT, "--method", "cg", "-o", f"{folder}/xe.h5"]
        imports = [sys.executable, "-c", "import numpy, scipy.sparse.linalg, h5py"]
        ours, theirs = race(lambda: run(solve), lambda: run(imports), 15)
    note = f"{ours / theirs:.2f} times as long, with the reference and the file"
    yield Row(
        "the whole process of `solve --method cg`", "importing NumPy, SciPy and h5py", ours, theirs, note
    )
