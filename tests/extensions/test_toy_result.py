"""A result from outside the package is shown, saved, loaded, exported, plotted and reported."""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated

import h5py
import numpy as np
import pytest

import qground
from qground.cli import main
from qground.output import save, saved_status
from qground.output.result import RESULT_TYPES
from qground.problems.units import Units
from tests.extensions.toy_result import Absorption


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


def test_it_is_saved_with_axes_and_units_and_comes_back(toy):
    loaded = qground.load("toy.h5")
    assert type(loaded) is Absorption
    np.testing.assert_equal(asdict(loaded), asdict(toy))
    with h5py.File("toy.h5") as file:
        assert (file["gaps"].attrs["units"], file["dipoles"].attrs["units"]) == ("eV", "debye")
        assert file["gaps"].dims[0].keys() == ["line"]
    assert (saved_status("toy.h5", "abc"), saved_status("toy.h5", "other")) == ("complete", None)


def test_it_is_shown_as_text(toy, run):
    assert run("show toy.h5").splitlines() == [
        "Toy",
        "",
        "quantity  value",
        "E0 (eV)     0.5",
        "",
        "line  E - E0 (eV)  dipole (debye)",
        "0               1            0.75",
        "1             2.5           0.125",
        "",
        "Result: toy.h5",
    ]


def test_it_is_shown_as_json(toy, run):
    shown = json.loads(run("show toy.h5 --json"))
    assert (shown["ground_energy"], shown["gaps"], shown["trusted"]) == (0.5, [1.0, 2.5], True)


def test_it_is_exported(toy, run):
    assert run("export toy.h5") == "toy.line.csv\n"
    assert Path("toy.line.csv").read_text() == "line,E - E0 (eV),dipole (debye)\n0,1.0,0.75\n1,2.5,0.125\n"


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
