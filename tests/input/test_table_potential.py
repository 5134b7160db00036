import contextlib
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import mathieu_a

import qground
from qground.input.job import build_job
from qground.optimize.errors import InputError
from tests.reading import read_job

INPUTS = Path(__file__).parents[2] / "inputs"
X = np.linspace(-8, 8, 33)
ROTOR = {"units.length": "degree", "system.kinetic": 9.0, "system.boundary": "periodic"}
SCAN = np.arange(0.0, 360, 5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(x, values, header=""):
    Path("v.dat").write_text(header + "".join(f"{a:.17g} {b:.17g}\n" for a, b in zip(x, values, strict=True)))
    return {"potential": {"file": "v.dat"}}


def solve(document, overrides=None):
    return qground.solve(document, overrides=overrides, methods=["cg"], check=False)


def torsion(degrees):
    return 81 * np.cos(3 * np.radians(degrees))


# -9 psi'' + 81 cos(3 phi) psi = E psi is Mathieu's equation with q = 2.
TORSION_LEVEL = 81 / 4 * mathieu_a(0, 2)


@pytest.mark.parametrize(
    "x", [X, X[::-1], np.random.default_rng(0).permutation(X), np.r_[X[::2], X[1::2]], np.r_[X, X[4]]]
)
def test_rows_in_any_order_give_the_oscillator(x):
    result = solve(saved(x, x**2 / 2), {"system.states": 2})
    assert result.energies == pytest.approx([0.5, 1.5], abs=1e-10)
    assert result.interpolation_spread == pytest.approx([0, 0], abs=1e-10)
    assert result.warnings == ["v.dat: line 34 repeats line 5, and counts once."] * (len(x) - len(X))


@pytest.mark.parametrize(
    ("x", "values", "overrides", "message"),
    [
        ([0, 1, 1, 2], [5, 6, 7, 8], {}, "6 on line 2 and 7 on line 3.*lines = "),
        (np.r_[X, X], np.r_[X**2, X**2 + 1], {}, r"lines = \[1, 33\].*lines = \[34, 66\]"),
        (np.r_[X, X + 0.2], np.r_[X**2, X**2 + 30], {}, r"lines = \[34, 66\]"),
        (np.r_[SCAN, SCAN], np.r_[torsion(SCAN), torsion(SCAN) + 1], ROTOR, "another curve"),
        (np.r_[SCAN, 0], np.r_[torsion(SCAN), 82], {}, "If x is an angle"),
        ([1, 1], [2, 2], {}, "only one point"),
        ([0, 1, 2], [0, 1e200, 0], {}, "line 2 has a number beyond"),
        (X, X**2, {"system.domain": [-8, 8.01]}, r"past the table.*\[-8, 8\]"),
        (X, X**2, {"system.domain": [0, np.inf]}, "past the table"),
        (X, X**2, {"system.domain": [-8, 10], "system.boundary": "periodic"}, "past the table"),
        (X, X, {"system.boundary": "periodic"}, "too far apart"),
        (SCAN[:25], torsion(SCAN[:25]), ROTOR, "covers 120 of the 360"),
        (X, X**2, {"potential.length_unit": "deg"}, 'Set length = "degree"'),
        (X, X**2, {"potential.lines": [9, 2]}, "first and the last"),
        (X, X**2, {"potential.columns": [0, 1]}, "numbers from 1"),
        (X, X**2, {"potential.interpolation": "lineer"}, "Did you mean 'linear'"),
    ],
)
def test_refusals(x, values, overrides, message):
    with pytest.raises(InputError, match=message):
        read_job(saved(x, values), overrides=overrides)


@pytest.mark.parametrize("lines", [[34, 66], "34-66", "34:66"])
def test_lines_choose_a_curve(lines):
    document = saved(np.r_[X, X], np.r_[X**2, X**2 / 2 + 1])
    assert solve(document, {"potential.lines": lines}).energies == pytest.approx([1.5])


@pytest.mark.parametrize(
    ("angles", "overrides"),
    [
        (SCAN, {}),
        (SCAN[:-1], {}),
        (SCAN, {"system.domain": [-180, 180]}),
        (np.r_[SCAN, 360], {}),
        (np.r_[SCAN, 360, 365, 370], {}),
        ((np.r_[SCAN, 360] + 250) % 360 - 180, {}),
        ((250 - np.r_[SCAN, 360]) % 360 - 180, {}),
        (np.r_[0:185:5, -180:0:5], {}),
        (np.random.default_rng(1).permutation(SCAN), {}),
        (SCAN[:25], {"system.domain": [0, 120]}),
        (SCAN[:24], {"system.domain": [0, 120]}),
    ],
)
def test_a_torsion_scan_however_it_goes_round(angles, overrides):
    result = solve(saved(angles, torsion(angles)), ROTOR | overrides)
    assert result.energies == pytest.approx([TORSION_LEVEL], abs=1e-3)
    assert result.table.periodic


def test_rounded_radians_close_the_turn():
    angles = np.r_[SCAN, 360]
    document = saved(np.radians(angles).round(4), torsion(angles))
    result = solve(document, ROTOR | {"potential.length_unit": "rad"})
    assert result.energies == pytest.approx([TORSION_LEVEL], abs=2e-3)
    assert result.table.x.size == angles.size


def test_a_closing_row_is_averaged_with_a_warning():
    job = read_job(saved(np.r_[SCAN, 0], np.r_[torsion(SCAN), 82]), overrides=ROTOR)
    assert job.problem.domain == (0, 360)
    assert job.problem.potential(np.array([0.0, 360.0])) == pytest.approx([81.5, 81.5])
    assert "81 on line 1 and 82 on line 73" in job.notes[0]


def test_a_full_turn_between_walls_gets_a_warning():
    job = read_job(saved(SCAN, torsion(SCAN)), overrides=ROTOR | {"system.boundary": "dirichlet"})
    assert "periodic" in job.notes[0]


def test_total_energies_keep_their_digits():
    # Every value is exact in binary, and the spacing is 2^-7 hartree for a mass of 2^10 electrons.
    document = saved(X / 2, (X / 2) ** 2 / 32 - 4096)
    units = {"units.energy": "cm-1", "potential.energy_unit": "Ha", "system.mass": 1024, "system.states": 2}
    result = solve(document, units)
    assert result.trusted
    assert np.diff(result.energies) == pytest.approx([219474.63136314 / 128], abs=1e-6)


def test_the_spread_of_straight_lines_is_their_error():
    """Chords lie h^2 V'' / 12 above a parabola, on average."""
    result = solve(saved(X, X**2 / 2), {"potential.interpolation": "linear"})
    assert result.energies[0] - 0.5 == pytest.approx(0.5**2 / 12, rel=0.01)
    assert result.interpolation_spread == pytest.approx([0.5**2 / 12], rel=0.15)
    assert result.trusted


def test_the_spread_of_a_spline_is_its_error():
    result = solve(INPUTS / "diatomic.toml")
    half = np.arange(4) + 0.5
    errors = result.energies - (2990.946 * half - 52.8186 * half**2)
    assert np.abs(errors).max() < 0.01
    assert result.interpolation_spread == pytest.approx(np.abs(errors), rel=0.1)
    assert result.warnings == []


def test_the_gallium_arsenide_well():
    assert solve(INPUTS / "quantum_well.toml").energies[0] == pytest.approx(31.998413, abs=1e-6)


def test_straight_lines_through_a_step_have_no_interpolation_error():
    document = saved([-40, -5 - 1e-7, -5, 5, 5 + 1e-7, 40], [300, 300, 0, 0, 300, 300])
    document |= {"units": {"length": "nm", "energy": "meV"}}
    keys = {"system.mass": "where(abs(x) < 5, 0.067, 0.092)", "potential.interpolation": "linear"}
    result = solve(document, keys)
    assert result.energies == pytest.approx([31.998413], abs=1e-5)
    assert result.interpolation_spread < 1e-6
    assert result.warnings == []


def test_a_spline_through_a_step_gets_a_warning():
    result = solve(saved([-9, -5, -1.01, -1, 0, 1, 1.01, 5, 9], [9, 9, 9, 0, 0, 0, 9, 9, 9]))
    assert any('"linear"' in warning for warning in result.warnings)


def test_a_header_that_names_another_unit():
    document = saved(X, X**2, "# r (bohr)  V (eV)\n")
    (note,) = read_job(document).notes
    assert 'energy_unit = "eV"' in note
    assert not read_job(document, overrides={"potential.energy_unit": "eV"}).notes


def test_a_job_is_built_again_without_the_file():
    document = saved(X, X**2)
    tables = pickle.loads(pickle.dumps(build_job(document).tables))
    Path("v.dat").unlink()
    assert build_job(document, tables=tables).problem.potential(np.array([0.3])) == pytest.approx([0.09])
    with pytest.raises(InputError):
        build_job({"potential": {"file": "v.dat", "lines": [1, 9]}}, tables=tables)


ANGLES = st.sampled_from([-360, -180, -90, 0, 1e-3, 10, 90, 180, 270, 359.99, 360, 450, 720])


@settings(max_examples=200)
@given(
    st.lists(st.tuples(ANGLES, st.sampled_from([0, 0.01, 1])), min_size=2, max_size=9),
    st.sampled_from([{}, ROTOR, ROTOR | {"system.domain": [0, 360]}, {"system.boundary": "periodic"}]),
)
def test_any_rows_give_a_curve_or_an_input_error(rows, overrides):
    with contextlib.suppress(InputError):
        job = read_job(saved(*zip(*rows, strict=True)), overrides=overrides, methods=["cg"])
        x = np.linspace(*job.problem.domain)
        assert np.isfinite(job.curve(x) + job.curve.ambiguity(x)).all()


def test_rounding_in_a_tail_near_zero_is_not_taken_for_features():
    x = np.r_[np.linspace(-0.8, 2, 40), 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20, 30]
    result = qground.solve(saved(x, 5000 * (np.exp(-2 * x) - 2 * np.exp(-x))), methods=["slicing"])
    assert result.energies[0] == pytest.approx(-((np.sqrt(2 * 5000) - 0.5) ** 2) / 2, abs=0.01)  # Morse
    assert result.x.size < 2000
