"""A solver from outside the package is run, budgeted, checked and compared like a built-in one."""

import runpy
from pathlib import Path

import pytest

import qground
from qground.cli import main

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
