"""A workflow from outside the package runs. Its result is shown, saved, exported, plotted and reported."""

import json
import subprocess
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

import h5py
import numpy as np
import pytest

import qground
from qground.cli import main
from qground.output.result import RESULT_TYPES
from qground.output.storage import save, saved_status
from qground.problems.units import Units
from qground.workflows import BUILT_IN, WORKFLOWS
from tests.extensions.toy_workflow import Absorption, absorption


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gaps, dipoles = np.array([1.0, 2.5]), np.array([0.75, 0.125])
    result = Absorption(ground_energy=0.5, gaps=gaps, dipoles=dipoles, units=Units(energy="eV"), title="Toy")
    return save(result, "toy.h5", fingerprint="abc")


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        out, err = capsys.readouterr()
        assert (stop.value.code or 0) == status, err
        return err if status else out

    return run


@pytest.fixture
def well(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("well.toml").write_text('[potential]\nkind = "harmonic"\n[methods.cg]\n[absorption]\nlines = 2\n')
    return "well.toml"


def test_it_runs_from_python(well):
    found = absorption(well, overrides={"potential.spring": 4}, seed=7, output="lines.h5")
    assert found.gaps == pytest.approx([2, 4])
    assert found.dipoles == pytest.approx([0.5, 0], abs=1e-8)  # <1|x|0> = 1 / sqrt(2 omega)
    loaded = qground.load("lines.h5")
    assert (loaded.seed, loaded.input["absorption"], loaded.trusted) == (7, {"lines": 2}, True)


def test_it_is_a_command_with_the_shared_flags(well, run):
    shown = json.loads(run("absorption well.toml --set absorption.lines=3 --seed 7 --plot --json"))
    assert shown["gaps"] == pytest.approx([1, 2, 3])
    assert (shown["seed"], shown["output"]) == (7, saved := "outputs/well.absorption.h5")
    assert Path("outputs/well.absorption.lines.png").exists()
    assert json.loads(run(f"show {saved} --json")) == shown
    assert all(run(f"{reader} {saved}") for reader in ("show", "export", "plot", "report"))
    assert [run("absorption well.toml -o a.h5 --overwrite --quiet") for _ in range(2)] == ["", ""]
    assert [path.name for path in Path().glob("*.h5")] == ["a.h5"]
    assert "absorption" in run("--help") and "each transition" in run("absorption --help")


@pytest.mark.parametrize("command", ["absorption", "solve"])
def test_every_command_checks_its_table(well, run, command):
    assert "Did you mean 'lines'?" in run(f"{command} well.toml --set absorption.line=2", status=2)
    assert "Did you mean 'absorption'?" in run(f"{command} well.toml --set absorbtion.lines=2", status=2)


def test_a_further_parameter_becomes_a_keyword_and_a_flag(well, run, monkeypatch):
    monkeypatch.setitem(WORKFLOWS, "ladder", None)  # so that it is removed afterwards

    @qground.register_workflow()
    def ladder(task, top_level: int = 0):
        return task.solve({"system.states": top_level + 1})

    assert ladder(well, top_level=1).energies == pytest.approx([0.5, 1.5])
    assert json.loads(run("ladder well.toml --top-level 2 --json"))["energies"][-1] == pytest.approx(2.5)


def test_one_line_makes_it_built_in_and_help_still_loads_no_numerics(well):
    script = f"""
import atexit, sys
sys.path.insert(0, {str(Path(__file__).parent)!r})
atexit.register(lambda: print("numpy" in sys.modules))
import qground.cli, qground.workflows
qground.workflows.BUILT_IN["absorption"] = "toy_workflow"
qground.cli.main()
"""

    def run(line):
        return subprocess.check_output([sys.executable, "-c", script, *line.split()], text=True)

    assert "A new workflow" in (listed := run("--help")) and listed.endswith("False\n")
    assert "Result: a.h5" in run("absorption well.toml -o a.h5")
    assert "dipole (bohr)" in run("show a.h5") and "E0 = " in run("solve well.toml")


@pytest.mark.parametrize("name", [*BUILT_IN, "grid"])
def test_registration_refuses_a_name_that_is_taken(name):
    def workflow(task): ...

    workflow.__name__ = name
    with pytest.raises(TypeError, match="has this name"):
        qground.register_workflow()(workflow)


def test_it_is_saved_with_axes_and_units_and_comes_back(toy):
    loaded = qground.load("toy.h5")
    assert type(loaded) is Absorption
    np.testing.assert_equal(asdict(loaded), asdict(toy))
    with h5py.File("toy.h5") as file:
        assert (file["gaps"].attrs["units"], file["dipoles"].attrs["units"]) == ("eV", "bohr")
        assert file["gaps"].dims[0].keys() == ["line"]
    assert (saved_status("toy.h5", "abc"), saved_status("toy.h5", "other")) == ("complete", None)


def test_it_is_shown_as_text(toy, run):
    assert run("show toy.h5").splitlines() == [
        "Toy",
        "",
        "quantity  value",
        "E0 (eV)     0.5",
        "",
        "line  E - E0 (eV)  dipole (bohr)",
        "0               1           0.75",
        "1             2.5          0.125",
        "",
        "Result: toy.h5",
    ]


def test_it_is_shown_as_json(toy, run):
    shown = json.loads(run("show toy.h5 --json"))
    assert (shown["ground_energy"], shown["gaps"], shown["trusted"]) == (0.5, [1.0, 2.5], True)


def test_it_is_exported(toy, run):
    assert run("export toy.h5") == "toy.line.csv\n"
    assert Path("toy.line.csv").read_text() == "line,E - E0 (eV),dipole (bohr)\n0,1.0,0.75\n1,2.5,0.125\n"


def test_an_export_replaces_an_earlier_export_but_no_other_file(toy, run):
    run("export toy.h5")
    save(replace(toy, units=Units(energy="meV")), "toy.h5")
    run("export toy.h5")
    assert "(meV)" in Path("toy.line.csv").read_text()
    Path("toy.line.csv").write_text("line,my notes\n")
    assert "--overwrite" in run("export toy.h5", status=2)
    assert Path("toy.line.csv").read_text() == "line,my notes\n"


def test_it_is_plotted(toy, run):
    assert run("plot toy.h5") == "toy.lines.png\n"
    assert Path("toy.lines.png").read_bytes().startswith(b"\x89PNG")


def test_it_is_reported(toy, run):
    run("report toy.h5")
    page = Path("toy.html").read_text()
    assert "Converged, and all checks passed." in page and "<td>0.125</td>" in page
    assert '<img alt="Absorption lines"' in page


def test_a_file_of_an_unregistered_kind_is_refused(toy, run, monkeypatch):
    monkeypatch.delitem(RESULT_TYPES, "absorption")
    assert "kind 'absorption'" in run("show toy.h5", status=2)


def test_a_result_may_have_neither_tables_nor_figures(toy, run, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Count(qground.Study):
        kind = "count"
        bound_states: int
        gaps: Annotated[np.ndarray | None, qground.Quantity("line")] = None

    monkeypatch.setitem(RESULT_TYPES, "count", Count)
    save(Count(bound_states=3), "count.h5")
    assert qground.load("count.h5").gaps is None
    assert "bound_states" in run("show count.h5") and run("report count.h5")
    assert "no tables" in run("export count.h5", status=2)
    assert "no figures" in run("plot count.h5", status=2)


def test_registration_refuses_a_field_that_would_be_lost():
    @dataclass(frozen=True, kw_only=True)
    class Careless(qground.Study):
        kind = "careless"
        gaps: np.ndarray

    with pytest.raises(TypeError, match=r"Careless\.gaps would not be saved"):
        qground.register_result(Careless)


def test_registration_refuses_a_kind_that_is_taken():
    class Other(Absorption):
        pass

    with pytest.raises(TypeError, match="belongs to Absorption"):
        qground.register_result(Other)
