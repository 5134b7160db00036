import csv
import json
import shlex

import pytest
import tomli_w

import qground


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_a_sweep_reports_shows_and_exports_every_point(command):
    ran = command("sweep well.toml --vary potential.spring=4,-1,=1+1 --json --resume")
    good, bad, _ = json.loads(ran.out)["points"]
    assert ran.status == 1
    assert "starts afresh" in ran.err
    assert (good["values"], good["status"]) == ({"potential.spring": 4}, "ok")
    assert good["energies"] == pytest.approx([1, 3])
    assert "greater than 0" in bad["status"]
    assert bad["energies"] == []
    assert command("show outputs/well.h5 --json").out == ran.out
    assert "1 ok, 2 failed" in command("show outputs/well.h5").out

    assert [command("export outputs/well.h5").status for _ in range(2)] == [0, 0]
    good, _, text = rows_of("outputs/well.points.csv")
    assert float(good["E1 (hartree)"]) == pytest.approx(3)
    assert float(good["width 0 (bohr)"]) == pytest.approx(0.5)
    assert text["potential.spring"] == "'=1+1"


def test_a_comparison_reports_shows_and_exports_every_method(command):
    ran = command("compare well.toml --method cg --method ga --seeds 3 --json")
    methods = json.loads(ran.out)["methods"]
    assert ran.status == 0
    assert [(it["runs"], it["agreed"]) for it in methods.values()] == [(1, 1), (3, 3)]
    assert abs(methods["ga"]["median_error"]) < 1e-8 < methods["ga"]["median_seconds"]
    assert methods["ga"]["median_evaluations"] == sorted(methods["ga"]["evaluations"])[1]
    assert command("show outputs/well.h5 --json").out == ran.out
    assert "3/3" in command("show outputs/well.h5").out

    assert [command("export outputs/well.h5").status for _ in range(2)] == [0, 0]
    assert [row["agreed"] for row in rows_of("outputs/well.methods.csv")] == ["1", "3"]
    assert [row["seed"] for row in rows_of("outputs/well.runs.csv")] == ["0", "0", "1", "2"]


def test_the_stored_input_and_command_repeat_a_sweep(command, tmp_path):
    """The default domain follows the spring constant, so the stored input must leave it open."""
    first = qground.sweep("well.toml", {"potential.spring": [1, 1e-4]}, overrides={"system.mass": 3})
    (tmp_path / "again.toml").write_text(tomli_w.dumps(first.input))
    assert command(shlex.split(first.command("again.toml"))[1:]).status == 0
    assert (qground.load("outputs/again.h5").energies == first.energies).all()
