"""Signals, pipes, terminals and imports."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from qground import load
from qground.cli import progress
from qground.output.storage import save

SOLVE = [sys.executable, "-m", "qground", "solve", "well.toml"]
SLOW_CG = "--set methods.cg.variant=steepest --set methods.cg.precondition=false"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("swallowed", [False, True])
def test_a_signal_stops_the_search_and_a_second_one_spares_the_saving(
    qground, monkeypatch, number, swallowed
):
    advance = progress.TerminalProgress.step

    def signalled_advance(self, label, run, fraction):
        if run.history.steps == 3:
            with suppress(*[KeyboardInterrupt] * swallowed):
                signal.raise_signal(number)
        advance(self, label, run, fraction)

    def signalled_save(*arguments, **options):
        signal.raise_signal(number)
        return save(*arguments, **options)

    monkeypatch.setattr("qground.cli.terminal.REPEAT_SECONDS", 0.0)
    monkeypatch.setattr(progress.TerminalProgress, "step", signalled_advance)
    monkeypatch.setattr("qground.workflows.task.save", signalled_save)
    run = qground(f"solve well.toml {SLOW_CG}")
    saved = load("outputs/well.h5")
    assert (run.status, saved.status, saved.trusted) == (130, "interrupted", False)
    assert saved.methods["cg"].stop == "interrupted"


def test_an_interrupt_before_any_finding_saves_nothing(qground, monkeypatch):
    monkeypatch.setattr(
        "qground.workflows.solve.run.run_job", lambda *_, **__: signal.raise_signal(signal.SIGINT)
    )
    run = qground("solve well.toml")
    assert (run.status, os.listdir()) == (130, ["well.toml"])
    assert "nothing was saved" in run.err


def test_a_terminal_gets_bars_on_standard_error(qground, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    run = qground("solve well.toml")
    assert "evaluations" in run.err and "\x1b[" in run.err
    assert "\x1b[" not in run.out


def imported(trace):
    return {line.rpartition("|")[2].strip() for line in trace.splitlines()}


def test_a_cg_run_into_a_closed_pipe_succeeds_without_heavy_imports(qground):
    reader, writer = os.pipe()
    os.close(reader)
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    run = subprocess.run(SOLVE, stdout=writer, stderr=subprocess.PIPE, text=True, env=environment)
    os.close(writer)
    assert run.returncode == 0
    assert all(line.startswith("import time:") for line in run.stderr.splitlines())
    assert imported(run.stderr) & {"h5py", "matplotlib", "rich"} == {"h5py"}
    assert load("outputs/well.h5").energies[0] == pytest.approx(0.5)


def test_help_loads_no_numerics():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *SOLVE[1:], "-h"], capture_output=True, text=True
    )
    assert imported(run.stderr) & {"typer", "numpy", "scipy", "h5py", "matplotlib"} == {"typer"}


def test_unused_solvers_are_not_loaded_but_their_names_are_taken():
    script = """
import sys, qground
qground.solve({"potential": {"kind": "harmonic"}, "methods": {"cg": {}, "ga": {}}}, methods=["cg"])
print([name for name in sys.modules if "genetic" in name or "annealing" in name])
qground.register(type("Mine", (qground.Solver,), {"name": "ga"}))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "[]\n"
    assert "has the name 'ga'" in run.stderr
