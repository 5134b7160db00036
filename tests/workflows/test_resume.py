import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import qground
from qground.output import checkpoint
from qground.workflows.sweep.run import SweepPlan

PHASES = {"system.bloch_phase": "0:pi:8"}
RING = {
    "system": {"domain": [0, 1], "boundary": "periodic", "states": 2},
    "potential": {"formula": "x*(1-x)"},
}


@pytest.fixture
def solved(monkeypatch):
    """The points that are solved, with a checkpoint after each, and Ctrl-C in place of the sixth."""
    indices, run = [], SweepPlan.run

    def counted(plan, index, progress):
        indices.append(index)
        if len(indices) == 6:
            raise KeyboardInterrupt
        return run(plan, index, progress)

    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "LARGEST_SHARE", np.inf)  # or a slow write would put off the next
    monkeypatch.setattr(SweepPlan, "run", counted)
    return indices


@pytest.fixture
def output(tmp_path, solved):
    with pytest.raises(KeyboardInterrupt):
        qground.sweep(RING, PHASES, output=tmp_path / "ring.h5")
    return tmp_path / "ring.h5"


@pytest.mark.parametrize(("torn", "redone"), [(0, [5, 6, 7]), (10, [4, 5, 6, 7])])
def test_only_the_missing_points_are_solved_even_after_a_torn_write(output, solved, torn, redone):
    assert list(qground.load(output).statuses) == 5 * ["ok"] + 3 * ["not run"]
    journal = output.with_name("ring.h5.checkpoint")
    journal.write_bytes(journal.read_bytes()[: -torn or None])
    resumed = qground.sweep(RING, PHASES, output=output, resume=True)
    qground.sweep(RING, PHASES, output=output, resume=True)
    assert solved[6:] == redone
    assert [path.name for path in output.parent.iterdir()] == ["ring.h5"]
    assert np.array_equal(resumed.energies, qground.sweep(RING, PHASES).energies)


def test_the_checkpoint_of_other_work_is_refused(output):
    for other in (
        lambda: qground.sweep(RING, {"system.bloch_phase": "0:3:8"}, output=output, resume=True),
        lambda: qground.sweep(RING, PHASES, overrides={"system.mass": 2}, output=output, resume=True),
        lambda: qground.compare(RING, methods=["cg"], output=output, resume=True),
        lambda: qground.solve(RING, methods=["cg"], output=output, resume=True),
    ):
        with pytest.raises(qground.InputError, match="different input"):
            other()


def test_another_python_function_is_another_input(tmp_path, solved):
    with pytest.raises(KeyboardInterrupt):
        qground.sweep(RING | {"potential": lambda x: x}, PHASES, output=tmp_path / "a.h5")
    with pytest.raises(qground.InputError, match="different input"):
        qground.sweep(RING | {"potential": lambda x: 2 * x}, PHASES, output=tmp_path / "a.h5", resume=True)


@pytest.mark.parametrize(("kill", "status"), [(signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_a_killed_sweep_goes_on_to_the_same_bits(command, tmp_path, kill, status):
    line = "sweep well.toml --vary potential.spring=1:2:60 --jobs 2 --resume -q -o a.h5"
    eager = (
        "from qground.output import checkpoint; checkpoint.INTERVAL = 0; import qground.cli as c; c.main()"
    )
    with subprocess.Popen([sys.executable, "-c", eager, *line.split()], stdout=subprocess.PIPE) as process:
        while not (tmp_path / "a.h5.checkpoint").exists() and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(kill)
        process.communicate(timeout=60)  # returns once the workers, which share the pipe, have gone too
    assert process.returncode == status
    assert "Resuming" in command(line.replace(" -q", "")).err
    resumed = qground.load("a.h5")
    assert resumed.energies[:, 0] == pytest.approx(np.sqrt(np.linspace(1, 2, 60)) / 2, abs=1e-10)
    fresh = qground.sweep("well.toml", {"potential.spring": resumed.values["potential.spring"][::20]})
    assert np.array_equal(resumed.energies[::20], fresh.energies)
