"""What happens to an earlier result, and to the files that were made from it."""

import os
from pathlib import Path

import pytest

from qground import load


def test_an_earlier_result_is_named_and_keeps_its_figures_and_exports(qground):
    qground("solve well.toml -o well.h5")
    qground("export well.h5")
    own = ["well.sketch.png", "well.runs.csv", "well.relax.states.png"]
    for name in ["well.states.png", "well.convergence.pdf", "well.html", *own]:
        Path(name).write_text(name)
    run = qground("compare well.toml -o well.h5 --seeds 1")
    assert "well.h5 is kept as well.1.h5" in run.err and "well.1.states.png" in run.err
    moved = ["h5", "states.png", "convergence.pdf", "html", "levels.csv", "wavefunctions.csv"]
    assert set(os.listdir()) == {"well.toml", "well.h5", *own, *(f"well.1.{ending}" for ending in moved)}
    assert Path("well.1.convergence.pdf").read_text() == "well.convergence.pdf"
    assert load("well.1.h5").kind == "run"


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("solve well.toml -o kept.h5 --overwrite", "kept.h5"),
        ("sweep well.toml --vary seed=1,2 -o kept.h5 --overwrite", "kept.h5"),
        ("export well.h5 --overwrite", "well.wavefunctions.csv"),
        ("init harmonic --overwrite", "harmonic.toml"),
    ],
)
def test_a_read_only_file_is_not_replaced(qground, line, name):
    qground("solve well.toml -o well.h5")
    Path(name).write_text("kept")
    Path(name).chmod(0o444)
    run = qground(line)
    assert (run.status, run.out, Path(name).read_text()) == (2, "", "kept")
    assert f"{name}: the file is read-only" in run.err
