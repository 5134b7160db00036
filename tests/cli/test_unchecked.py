import json

import pytest

from qground import load
from qground.solvers.reference import search

SWEEP = "sweep well.toml --vary grid.points=101,201"


@pytest.fixture
def no_memory(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(search, "reference_states", fail)


def test_no_check_skips_the_reference(qground):
    run = qground("solve well.toml --no-check --json")
    methods = json.loads(run.out)["methods"]
    assert (run.status, run.err, list(methods), methods["cg"]["verdict"]) == (0, "", ["cg"], None)
    assert qground("solve well.toml --no-check --strict").status == 1


def test_a_sweep_without_the_check_keeps_its_energies(qground):
    run = qground(f"{SWEEP} --no-check --json --method cg --method ga --plot")
    assert run.status == 0
    method = json.loads(run.out)["points"][1]["methods"]["cg"]
    assert (method["energy"], method["error"], method["verdict"]) == (pytest.approx(0.5), None, None)
    assert "reference" not in qground(f"{SWEEP} --no-check").out


def test_the_answer_is_saved_as_unchecked_if_the_reference_gives_up(qground, no_memory):
    run, saved = qground("solve well.toml"), load("outputs/well.h5")
    assert (run.status, saved.trusted, saved.methods["cg"].verdict) == (0, True, None)
    assert saved.energies == pytest.approx([0.5, 1.5])
    assert "unchecked" in run.err and "unchecked" in saved.warnings[0]
    assert qground("solve well.toml --strict").status == 1


def test_studies_say_that_the_reference_gave_up(qground, no_memory):
    sweep, comparison = qground(SWEEP), qground("compare well.toml")
    assert (sweep.status, comparison.status) == (0, 2)
    assert "unchecked" in sweep.err and "gave up" in comparison.err
