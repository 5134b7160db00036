"""Limits on memory, on output and on processes."""

import json
import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from qground.workflows.studies import workers

linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs ulimit -v and /dev/full")


def in_shell(line):
    script = line.replace("qground", 'exec "$0" -m qground')
    return subprocess.run(["bash", "-c", script, sys.executable], capture_output=True, text=True, timeout=120)


@linux
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ulimit -v 1500000; qground solve well.toml --set grid.points=19000001", "[grid] points = 19000001"),
        ("ulimit -v 250000; qground solve well.toml", "ulimit -v: it leaves too little"),
        ("ulimit -d 100000; qground show well.h5", "ulimit -d: it leaves too little"),
        ("qground --help > /dev/full", "standard output cannot be written"),
        ("PYTHONUNBUFFERED=1 qground solve --help > /dev/full", "standard output cannot be written"),
    ],
)
def test_a_lack_of_room_is_one_line_of_error(qground, line, message):
    run = in_shell(line)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert message in run.stderr


def test_a_dry_run_counts_the_memory_for_reading_a_table(qground):
    x = np.linspace(-8, 8, 10_000)
    np.savetxt("curve.dat", np.c_[x, x**2])
    line = "solve well.toml --dry-run --json --set potential={file='curve.dat'} --set grid.points=51"
    qground(line)  # for its imports
    tracemalloc.start()
    try:
        estimate = json.loads(qground(line).out)["memory_bytes"]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / 2 < estimate < 2 * peak


@pytest.mark.parametrize("grid", ["{points=5000}", "{basis='sine',size=3000}"])
def test_a_dry_run_applies_the_limit_for_two_electrons(qground, grid):
    qground("init helium")
    run = qground(f"solve helium.toml --dry-run --set system.domain=[-9,9] --set grid={grid}")
    assert run.status == 2 and "the limit for two exact electrons" in run.err


@pytest.mark.parametrize(("platform", "memory", "expected"), [("win32", 1e12, 61), ("linux", 1e6, 1)])
def test_no_more_workers_start_than_the_system_can_hold(qground, monkeypatch, platform, memory, expected):
    def pool(count, *arguments):
        raise SystemExit(count)

    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(workers, "shared_memory", lambda: memory)
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    assert qground("sweep well.toml --vary system.mass=1:2:100 --jobs 100").status == expected
