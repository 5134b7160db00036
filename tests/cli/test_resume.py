"""`solve --resume` after real kills, and what becomes of checkpoints and earlier results."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from qground import load
from qground.cli import progress
from qground.cli.terminal import Interrupts

LONG = "solve well.toml --method ga --set methods.ga.preset=classic --set methods.ga.generations=400"
SLOW_CG = "solve well.toml --set methods.cg.precondition=false --set methods.cg.coarse_start=false"
RESULT, CHECKPOINT = Path("outputs/well.h5"), Path("outputs/well.h5.checkpoint")
# The command, with a checkpoint every few steps. Each step is slowed, so that the kill comes in mid-run.
EAGER = """
import time
from qground.cli import main
from qground.solvers.genetic.classic import Classic
from qground.output import checkpoint
checkpoint.INTERVAL, breed = 0.1, Classic.breed
Classic.breed = lambda *given: (breed(*given), time.sleep(0.05))
main()
"""


@pytest.fixture
def interrupted(qground, monkeypatch):
    """Run a command line, and send it SIGTERM after its third step."""
    advance = progress.TerminalProgress.step

    def signalled(self, label, run, fraction):
        if run.history.steps == 3:
            signal.raise_signal(signal.SIGTERM)
        advance(self, label, run, fraction)

    def run(line):
        with monkeypatch.context() as patch:
            patch.setattr(progress.TerminalProgress, "step", signalled)
            return qground(line)

    return run


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_killed_run_resumes_to_the_same_bits_and_spares_the_earlier_result(qground, number, status):
    qground(LONG)
    whole, earlier = load(RESULT).methods["ga"], RESULT.read_bytes()
    with subprocess.Popen([sys.executable, "-c", EAGER, *LONG.split(), "--overwrite"]) as process:
        while not CHECKPOINT.exists() and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.3)
        process.send_signal(number)
    assert process.returncode == status
    assert earlier in [path.read_bytes() for path in RESULT.parent.glob("*.h5")]

    assert "Resuming" in qground(f"{LONG} --resume").err
    resumed = load(RESULT).methods["ga"]
    assert resumed.energies.tobytes() == whole.energies.tobytes()
    assert list(resumed.records["history/evaluations"].values) == list(
        whole.records["history/evaluations"].values
    )
    assert sorted(path.name for path in RESULT.parent.glob("well*")) == ["well.1.h5", "well.h5"]


def test_a_batch_script_can_always_pass_resume(qground):
    first = qground("solve well.toml --resume")
    saved = RESULT.read_bytes()
    again = qground("solve well.toml --resume")
    assert "afresh" in first.err and "Nothing is redone" in again.err
    assert (again.status, again.out, RESULT.read_bytes()) == (0, first.out, saved)
    assert "afresh" in qground("solve well.toml --resume --set system.mass=4").err
    assert load(RESULT).energies[0] == pytest.approx(0.25)
    assert sorted(os.listdir("outputs")) == ["well.1.h5", "well.h5"]


def test_strict_is_not_answered_by_a_lenient_result(qground):
    line = f"{LONG} --set methods.ga.generations=1 --resume"
    assert [qground(line + flag).status for flag in ("", " --strict", " --strict", "")] == [0, 1, 1, 0]


@pytest.mark.parametrize("change", ["--seed 1", "--set system.mass=2", "--set methods.cg.tolerance=1e-6"])
def test_another_inputs_checkpoint_is_refused_and_never_destroyed(qground, interrupted, change):
    assert "--resume" in interrupted(SLOW_CG).err
    kept = CHECKPOINT.read_bytes()
    refused = qground(f"{SLOW_CG} {change} --resume")
    assert refused.status == 2 and "different input" in refused.err
    assert "not this input's" in qground(f"{SLOW_CG} {change} --quiet").err
    assert CHECKPOINT.read_bytes() == kept
    interrupted(f"{SLOW_CG} {change} --overwrite")
    assert Path("outputs/well.h5.1.checkpoint").read_bytes() == kept


def test_a_checkpoint_of_an_earlier_layout_is_refused_and_kept(qground, interrupted, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("qground.output.checkpoint.LAYOUT", 1)
        interrupted(SLOW_CG)
    kept, refused = CHECKPOINT.read_bytes(), qground(f"{SLOW_CG} --resume")
    assert refused.status == 2 and "another version of qground" in refused.err
    assert (qground(SLOW_CG).status, CHECKPOINT.read_bytes()) == (0, kept)


def test_a_damaged_checkpoint_is_named_with_its_fix(qground, interrupted):
    interrupted(SLOW_CG)
    CHECKPOINT.write_bytes(CHECKPOINT.read_bytes()[:-100])
    run = qground(f"{SLOW_CG} --resume")
    assert run.status == 2 and "checkpoint is damaged" in run.err and "leave out --resume" in run.err


def test_a_checkpoint_that_cannot_be_written_is_one_warning(qground, monkeypatch):
    def full(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr("qground.output.checkpoint.Checkpoint.due", True)
    monkeypatch.setattr("qground.output.checkpoint.pack", full)
    run = qground("solve well.toml")
    assert (run.status, run.err.count("no space left"), os.listdir("outputs")) == (0, 1, ["well.h5"])


def test_a_short_run_writes_no_checkpoint(qground, monkeypatch):
    monkeypatch.setattr("qground.output.checkpoint.INTERVAL", 3600)
    monkeypatch.setattr("qground.output.checkpoint.pack", lambda *_: pytest.fail("a checkpoint"))
    assert qground("solve well.toml").status == 0


def test_a_signal_waits_for_the_end_of_a_step_but_not_for_ever(monkeypatch):
    monkeypatch.setattr("qground.cli.terminal.WAIT_SECONDS", 0.2)
    reached = []
    with pytest.raises(KeyboardInterrupt), Interrupts() as interrupts:
        interrupts.check()
        signal.raise_signal(signal.SIGINT)
        reached.append("the step goes on")
        time.sleep(30)
    assert reached == ["the step goes on"]


@pytest.mark.parametrize("example", ["condensate", "helium", "lithium_hydride"])
def test_an_interacting_cg_resumes_to_the_same_bits(qground, interrupted, example):
    qground(f"init {example}")
    line = f"solve {example}.toml --set methods.cg.variant=polak-ribiere -o"
    qground(f"{line} whole.h5")
    assert interrupted(f"{line} cut.h5").status == 130 and Path("cut.h5.checkpoint").exists()
    assert qground(f"{line} cut.h5 --resume").status == 0
    whole, resumed = load("whole.h5"), load("cut.h5")
    assert (resumed.density == whole.density).all()
    assert resumed.methods["cg"].evaluations == whole.methods["cg"].evaluations
