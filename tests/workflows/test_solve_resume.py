"""A run that is stopped and resumed ends exactly as one that was left alone."""

import numpy as np
import pytest

import qground
from qground.optimize.registry import MINIMISERS
from qground.output.checkpoint import Checkpoint, fingerprint
from qground.workflows.solve.run import run_job
from qground.workflows.task import Progress
from tests.reading import read_job

WELL = {
    "system": {"domain": [-6, 6]},
    "potential": {"formula": "x^4/4 - x^2 + x/5"},
    "grid": {"points": 61},
}
TRIAL = {"ansatz": "formula", "formula": "exp(-a*(x - b)^2)", "parameters": {"a": [0.1, 3], "b": [-3, 3]}}
METHODS = {
    "tuned": {"kind": "ga", "generations": 12},
    "two states": {"kind": "ga", "generations": 6, "states": 2},
    "classic": {"kind": "ga", "preset": "classic", "generations": 12},
    "textbook cg": {"kind": "cg", "precondition": False, "coarse_start": False, "states": 2},
    "adaptive": {"kind": "ga", "preset": "adaptive", "generations": 8, "states": 2},
    "svm": {"kind": "svm", "terms": 3, "max_evaluations": 3000},
    "greedy": {"kind": "anneal", "growth": "greedy", "max_evaluations": 4000},
    "gaussians": {"kind": "anneal", "max_evaluations": 8000},
    **{kind: {"kind": kind, **TRIAL, "max_evaluations": 4000} for kind in MINIMISERS},
}


class Stopper(Progress):
    """Counts the steps, and interrupts after so many."""

    def __init__(self, after=None):
        self.after, self.steps, self.begun = after, 0, []

    def begin(self, label):
        self.begun.append(label)

    def step(self, label, run, fraction):
        self.steps += 1
        if self.steps == self.after:
            raise KeyboardInterrupt


def resumed(job, output, progress):
    def note(text, warning=False):
        assert not warning, text

    checkpoint = Checkpoint(output, fingerprint(job.resolved, job.curve, True), True, note)
    return run_job(job, progress=progress, checkpoint=checkpoint)


def assert_identical(found, expected):
    assert found.energies.tobytes() == expected.energies.tobytes()
    assert (found.evaluations, found.stop) == (expected.evaluations, expected.stop)
    assert found.records.keys() == expected.records.keys()
    for name in found.records.keys() - {"history/seconds"}:
        np.testing.assert_array_equal(found.records[name].values, expected.records[name].values, name)


@pytest.mark.parametrize("name", METHODS)
def test_a_run_in_pieces_is_bit_identical_and_redoes_no_step(name, tmp_path):
    job = read_job({**WELL, "methods": {"it": METHODS[name]}})
    whole = run_job(job, progress=(counted := Stopper()))
    pieces, result = [], None
    while not result or result.status == "interrupted":
        pieces.append(Stopper(after=max(counted.steps // 4, 1)))
        result = resumed(job, tmp_path / "well.h5", pieces[-1])
    assert len(pieces) > 1 and sum(piece.steps for piece in pieces) == counted.steps
    assert_identical(result.methods["it"], whole.methods["it"])


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_cg_keeps_its_coarse_guesses_for_the_later_states(steps, tmp_path):
    grid = {"system": {"domain": [-8, 8], "states": 4}, "grid": {"points": 20_001}}
    job = read_job({"potential": {"formula": "x^2 + x^3/20"}, **grid}, methods=["cg"])
    assert resumed(job, tmp_path / "well.h5", Stopper(after=steps)).status == "interrupted"
    assert_identical(resumed(job, tmp_path / "well.h5", Stopper()).methods["cg"], run_job(job).methods["cg"])


def test_finished_methods_are_not_redone(tmp_path):
    job = read_job({**WELL, "methods": {"cg": {}, "it": METHODS["classic"]}})
    whole = run_job(job, progress=(counted := Stopper()))
    resumed(job, tmp_path / "well.h5", Stopper(after=counted.steps - 3))
    result = resumed(job, tmp_path / "well.h5", rest := Stopper())
    assert (rest.begun, rest.steps) == (["it"], 3)
    assert list(result.methods) == list(whole.methods)
    assert_identical(result.methods["cg"], whole.methods["cg"])


def test_an_interrupt_within_a_step_does_not_save_the_torn_state(tmp_path, monkeypatch):
    from qground.solvers.genetic.solver import GeneticAlgorithm

    job = read_job({**WELL, "methods": {"it": METHODS["classic"]}})
    whole, step = run_job(job), GeneticAlgorithm.step

    def torn(self, state):
        if state.search.generation == 5:
            state.rng.random()
            raise KeyboardInterrupt
        return step(self, state)

    with monkeypatch.context() as patch:
        patch.setattr("qground.output.checkpoint.Checkpoint.due", True)
        patch.setattr(GeneticAlgorithm, "step", torn)
        assert resumed(job, tmp_path / "well.h5", Stopper()).status == "interrupted"
    result = resumed(job, tmp_path / "well.h5", rest := Stopper())
    assert rest.steps == 12 - 5
    assert_identical(result.methods["it"], whole.methods["it"])


def test_python_resumes_and_refuses_a_function_that_has_changed(tmp_path, caplog):
    def spring(constant):
        return {**WELL, "potential": lambda x: constant * x**2 / 2, "grid": {"points": 101, "order": 12}}

    output = tmp_path / "well.h5"
    resumed(read_job(spring(1), methods=["cg"]), output, Stopper(after=1))
    with pytest.raises(qground.InputError, match="different potential"):
        qground.solve(spring(4), methods=["cg"], output=output, resume=True)
    result = qground.solve(spring(1), methods=["cg"], output=output, resume=True)
    assert result.energies[0] == pytest.approx(0.5) and "Resuming" in caplog.text
    assert [path.name for path in tmp_path.iterdir()] == ["well.h5"]
    assert qground.solve(spring(4), methods=["cg"], output=output, resume=True).energies[0] == pytest.approx(
        1
    )


def test_resuming_needs_an_output():
    with pytest.raises(qground.InputError, match="Give output="):
        qground.solve(WELL, resume=True)
