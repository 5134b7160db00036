import errno
import json
import os
import re

import numpy as np
import pytest

from qground import load
from qground.output.json_output import strict

SHORT_GA = "--method ga --set methods.ga.preset=classic --set methods.ga.generations=2"


def test_the_summary_leads_with_the_levels_and_ends_with_the_path(qground, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    run = qground("solve well.toml")
    lines = run.out.splitlines()
    assert (run.status, run.err) == (0, "")
    assert float(re.fullmatch(r"E0 = (\S+) \+- \S+ hartree", lines[0])[1]) == pytest.approx(0.5, abs=1e-8)
    assert float(re.search(r"E1 - E0 = (\S+) hartree", lines[1])[1]) == pytest.approx(1, abs=1e-8)
    assert re.search(r"^cg +0\.\d{16} .* agrees", run.out, re.MULTILINE)
    assert "An [bold]oscillator" in lines
    assert "0.707107" in run.out.partition("<m|dipole|n>")[2]  # <0|x|1> = 1/sqrt(2)
    assert lines[-1] == "Result: outputs/well.h5"
    assert qground("show outputs/well.h5").out == run.out


def test_json_is_one_object_and_show_repeats_it(qground):
    run = qground("solve well.toml --json --seed 7 --set potential.formula=2*x^2 -o a/b.h5")
    fields = json.loads(run.out)
    assert fields["energies"] == pytest.approx([1, 3], abs=1e-7)
    assert (fields["output"], fields["seed"], fields["trusted"]) == ("a/b.h5", 7, True)
    assert fields["methods"]["cg"]["verdict"] == "agrees"
    assert set(fields["methods"]["reference"]) == {"energies", "seconds"}
    assert qground("show a/b.h5 --json").out == run.out


def test_json_has_no_infinities_or_complex_numbers():
    fields = {"error": np.array([1.0, np.inf]), "matrix": np.array([[1 + 2j]])}
    assert strict(fields) == {"error": [1.0, None], "matrix": {"real": [[1.0]], "imag": [[2.0]]}}


def test_a_second_run_moves_the_first_aside_unless_told_to_overwrite(qground):
    for flags in ("--seed 1", "--seed 2", "--seed 3 --overwrite"):
        run = qground(f"solve well.toml --quiet {flags}")
        assert (run.status, run.out, run.err) == (0, "", "")
    assert {name: load(f"outputs/{name}").seed for name in os.listdir("outputs")} == {
        "well.1.h5": 1,
        "well.h5": 3,
    }


def test_a_method_that_falls_short_changes_the_status_only_under_strict(qground):
    assert qground(f"solve well.toml {SHORT_GA}").status == 0
    run = qground(f"solve well.toml {SHORT_GA} --strict --json")
    assert run.status == 1
    assert json.loads(run.out)["trusted"] is load("outputs/well.h5").trusted is False
    assert "warning: --strict: the verdict on ga" in run.err


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("solve missing.toml", "missing.toml"),
        ("solve well.toml --set grid.pionts=5", "'points'"),
        ("solve well.toml --set nonsense", "nonsense"),
        ("solve well.toml --method aneal", "'anneal'"),
        ("solve well.toml --set potential.formula=sqrt(x)", "well.toml"),
        ("solve well.toml -o well.toml", "input file"),
        ("solve well.toml -o well.toml/out.h5", "cannot be written"),
        ("solve well.toml --seed many", "--seed"),
        ("show well.toml", "not an HDF5 file"),
        ("plot missing.h5", "no such file"),
        ("init harmonik", "'harmonic'"),
    ],
)
def test_bad_input_gets_status_2_and_writes_nothing(qground, line, named):
    run = qground(line)
    assert (run.status, run.out) == (2, "")
    assert named in run.err
    assert os.listdir() == ["well.toml"]


def test_a_terminal_is_not_sent_a_titles_control_characters(qground):
    run = qground(r'solve well.toml --set title="red\u001b[31m"')
    assert r"red\x1b[31m" in run.out.splitlines()


def test_many_states_all_get_a_level_but_the_tables_stay_short(qground):
    lines = qground("solve well.toml --set system.states=14").out.splitlines()
    assert float(lines[13].removeprefix("E13 = ").split()[0]) == pytest.approx(13.5, abs=1e-4)
    assert lines.count("...") == 2
    assert max(map(len, lines)) <= 80


def test_a_full_disk_still_shows_the_numbers(qground, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(os, "fsync", full)
    run = qground("solve well.toml")
    assert (run.status, os.listdir("outputs")) == (2, [])
    assert run.out.startswith("E0 = ") and "Result:" not in run.out
    assert "no space left" in run.err
