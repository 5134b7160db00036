"""A solver from outside the package is run, budgeted, checked and compared like a built-in one."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import qground
from qground.cli import main
from qground.output import checkpoint
from qground.solvers.solver import SOLVERS
from qground.workflows.task import Progress

LABEL = "inverse-iteration"
OSCILLATOR = {"system": {"domain": [-8, 8]}, "potential": {"formula": "x^2 / 2"}}


@pytest.fixture(autouse=True)
def inverse_iteration(registries):
    runpy.run_path(str(Path(__file__).with_name("toy_solver.py")))


def test_it_finds_the_ground_state_and_is_judged(tmp_path):
    qground.solve(OSCILLATOR, methods=[LABEL], output=tmp_path / "well.h5")
    method = qground.load(tmp_path / "well.h5").methods[LABEL]
    assert method.verdict == "agrees"
    assert method.energies[0] == pytest.approx(0.5, abs=1e-10)


def test_it_keeps_to_a_budget():
    result = qground.solve(OSCILLATOR | {"methods": {LABEL: {"max_evaluations": 2}}})
    method = result.methods[LABEL]
    assert (method.evaluations, method.stop, method.verdict) == (2, "max_evaluations", "approximate")


def test_it_takes_part_in_a_comparison():
    assert qground.compare(OSCILLATOR, methods=["cg", LABEL], seeds=3).methods[LABEL].agreed == 3


def test_it_is_refused_for_a_problem_that_it_does_not_support():
    condensate = OSCILLATOR | {"interaction": {"kind": "contact", "strength": 1}}
    with pytest.raises(qground.InputError, match="inverse-iteration needs a linear Hamiltonian"):
        qground.solve(condensate, methods=[LABEL])


def test_its_keys_are_listed(capsys):
    with pytest.raises(SystemExit):
        main(["methods", LABEL])
    assert "Stop when a step gains" in capsys.readouterr().out


def register_variant(**changes):
    qground.register(type("Variant", (SOLVERS[LABEL],), {"name": "variant", **changes}))


def register_with_energy(energy):
    """A variant that takes three steps, and keeps any value in its state."""

    def step(self, state):
        state.energy = np.inf
        state = SOLVERS[LABEL].step(self, state)
        state.energy, state.done = energy, self.counter.evaluations == 3
        return state

    register_variant(step=step)


def test_it_resumes_from_a_checkpoint_even_with_a_complex_number(tmp_path, monkeypatch, caplog):
    def interrupt(*_):
        raise KeyboardInterrupt

    register_with_energy(1j)
    options = {"methods": ["variant"], "output": tmp_path / "well.h5", "resume": True}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Progress, "step", interrupt)
        qground.solve(OSCILLATOR, **options)
    resumed = qground.solve(OSCILLATOR, **options).methods["variant"]
    assert "Resuming" in caplog.text
    assert resumed.energies == qground.solve(OSCILLATOR, methods=["variant"]).methods["variant"].energies


@pytest.mark.parametrize("value", [{1}, len, np.array([None])])
def test_a_state_that_cannot_be_saved_does_not_end_the_run(value, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(checkpoint.Checkpoint, "due", True)
    register_with_energy(value)
    result = qground.solve(OSCILLATOR, methods=["variant"], output=tmp_path / "well.h5")
    assert result.methods["variant"].stop == "finished"
    assert caplog.text.count("state cannot be saved") == 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"solution": lambda self, state: qground.Solution(np.nan * state.vector[None])}, "NaN"),
        ({"solution": lambda self, state: qground.Solution(state.vector)}, "states as rows"),
        ({"solution": lambda self, state: qground.Solution(state.vector[None, 1:])}, "problem.size"),
        ({"step": lambda self, state: 1 / 0}, "ZeroDivisionError"),
    ],
)
def test_a_solver_that_goes_wrong_fails_alone_and_never_gives_the_answer(changes, cause):
    register_variant(**changes)
    with pytest.raises(qground.InputError, match=cause):
        qground.solve(OSCILLATOR, methods=["variant"], check=False)
    with pytest.warns(qground.QgroundWarning, match=cause):
        assert qground.solve(OSCILLATOR, methods=["variant", LABEL], check=False).answered_by == LABEL


def test_it_cannot_change_the_problem_for_the_others():
    def start(self, rng):
        self.problem.potential[:] -= 1
        self.problem.mesh.weights[:] *= 2
        return SOLVERS[LABEL].start(self, rng)

    register_variant(start=start)
    result = qground.solve(OSCILLATOR, methods=["variant", "cg"])
    assert (result.energies[0], result.weights.sum()) == pytest.approx((0.5, 16))


def test_a_name_that_is_taken_is_refused():
    with pytest.raises(TypeError, match="Mine: ConjugateGradients has the name 'cg'"):
        qground.register(type("Mine", (qground.Solver,), {"name": "cg"}))
