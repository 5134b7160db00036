"""The scans in logs of Gaussian and ORCA, written here with just the sections that matter."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import mathieu_a

import qground
from qground.input.table import read_table
from qground.optimize.errors import InputError
from tests.reading import read_job

BOHR = 0.529177210544  # angstrom
R = np.linspace(0.6, 1.6, 11).round(4)
ENERGIES = (0.25 * ((R - 1.1) / BOHR) ** 2 - 100.123456789).round(9)  # a force constant of 0.5
ANGLES = np.linspace(-100, 100, 11)
RULE = " " + "-" * 70
GEOMETRY = [" Geometry", *(f" {n} 6 0 0.5 {n}.25 0.0" for n in range(1, 15))]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scf(energy):
    return [*GEOMETRY, f" SCF Done:  E(RHF) =  {energy:.9f}     A.U. after    9 cycles"]


def gaussian(lines):
    return [" Entering Gaussian System, Link 0=g16", *lines, " Normal termination of Gaussian 16"]


def gaussian_rigid(x=R, mp2=False):
    lines, rule = [], " ----  ---------  -----------" + "  -----------" * mp2
    for energy in ENERGIES:
        lines += (
            scf(energy + 0.2 * mp2)
            + [f" E2 =    -0.2000000000D+00 EUMP2 =    {energy / 1000:.14f}D+03"] * mp2
        )
    lines += [" Summary of the potential surface scan:", "   N       R1          SCF" + "   MP2" * mp2, rule]
    for n, (r, energy) in enumerate(zip(x, ENERGIES, strict=True), 1):
        lines.append(f"{n:5}{r:11.4f}" + f"{energy + 0.2:13.5f}" * mp2 + f"{energy:13.5f}")
    return gaussian([*lines, rule])


def gaussian_relaxed(x=R, definition="R(1,2)", base=-100.0, energies=ENERGIES, last="completed"):
    lines = [
        "  !    Initial Parameters    !",
        "  ! (Angstroms and Degrees)  !",
        RULE,
        " ! Name  Value !",
        RULE,
    ]
    lines += [
        f" ! Q1    {definition}   {x[0]}   Scan   !",
        " ! R2    R(2,3)   1.0   estimate D2E/DX2   !",
        RULE,
    ]
    lines.append(f" Number of optimizations in scan=  {len(x)}")
    for point, energy in enumerate(energies, 1):
        for step, excess in ((1, 0.003), (2, 0)):
            lines += scf(energy + excess)
            lines.append(f" Step number   {step} out of a maximum of  20 on scan point {point} out of 11")
            lines += [f"         Item               Value     Threshold{'Converged?':>12}"]
            lines += [" Maximum Force            0.000010     0.000450     YES"] * 4
        lines.append(f" Optimization {last if point == len(x) else 'completed'}.")
    lines.append(" Summary of Optimized Potential Surface Scan" + f" (add {base} to energies):" * bool(base))
    for group in (range(first, min(first + 5, len(x))) for first in range(0, len(x), 5)):
        cells = [f"{energies[k] - base:10.5f}" for k in group]
        lines.append(" " * 18 + "".join(f"{k + 1:10}" for k in group))
        lines.append(
            "     Eigenvalues --  " + "".join(cell if len(cell) == 10 else "*" * 10 for cell in cells)
        )
        lines.append("           Q1        " + "".join(f"{x[k]:10.5f}" for k in group))
        lines.append("           R2        " + "   1.00000" * len(group))
    return gaussian([*lines, " GradGradGrad"])


def orca(coordinate, x=R):
    lines = [
        "   * O   R   C   A *",
        f"  {coordinate}:   range=   {x[0]} ..  {x[-1]}  steps =   11",
        *GEOMETRY * 3,
    ]
    for name, shift in (("'Actual Energy'", 0), ("SCF energy", 0.2)):
        lines += ["", f"The Calculated Surface using the {name}"]
        lines += [f"{r:13.8f} {energy + shift:.8f}" for r, energy in zip(x, ENERGIES, strict=True)]
    return [*lines, "", "  ****ORCA TERMINATED NORMALLY****"]


def saved(log, **keys):
    Path("scan.log").write_text("\n".join(log) + "\n")
    return {"potential": {"file": "scan.log", **keys}}


BONDS = {
    "Gaussian, rigid": gaussian_rigid(),
    "Gaussian, rigid MP2": gaussian_rigid(mp2=True),
    "Gaussian 16, relaxed": gaussian_relaxed(),
    "Gaussian 09, relaxed": gaussian_relaxed(base=0),
    "Gaussian, relaxed Z-matrix": gaussian_relaxed(definition=""),
    "Gaussian, second job": gaussian(scf(-3)) + gaussian_relaxed() + gaussian(scf(-4)),
    "ORCA, rigid": orca("R"),
    "ORCA, relaxed": orca("Bond (  1,   0)"),
}


@pytest.mark.parametrize("name", BONDS)
def test_a_scan_of_a_bond_is_read_in_its_own_units_with_all_its_digits(name):
    document = saved(BONDS[name]) | {"system": {"mass": 5000, "states": 2}, "units": {"energy": "eV"}}
    result = qground.solve(document, methods=["slicing"], check=False)
    assert result.energies / 27.211386246 + 100.123456789 == pytest.approx([0.005, 0.015], abs=2e-8)
    assert result.trusted and result.warnings == []
    assert read_job(result.input).curve.values.tolist() == result.table.values.tolist()


@pytest.mark.parametrize(
    "log", [gaussian_relaxed(ANGLES, "D(1,2,3,4)"), orca("Dihedral (  3,   2,   1,   0)", ANGLES)]
)
def test_a_dihedral_is_in_degrees(log):
    assert read_job(
        saved(log), overrides={"units.length": "radian", "system.kinetic": 1}
    ).curve.x == pytest.approx(np.radians(ANGLES))
    with pytest.raises(InputError, match='Set length = "degree"'):
        read_job(saved(log))


@pytest.mark.parametrize("log", [gaussian_rigid(ANGLES), orca("phi", ANGLES)])
def test_the_input_says_whether_a_variable_is_an_angle(log):
    job = read_job(saved(log), overrides={"units.length": "degree", "system.kinetic": 1})
    assert (job.curve.x.tolist(), job.notes) == (ANGLES.tolist(), [])
    assert "a length or an angle" in read_job(saved(log)).notes[0]


@pytest.mark.parametrize(
    ("log", "note"),
    [
        (gaussian_relaxed(last="stopped"), "1 of its optimisations did not converge"),
        ([line for line in gaussian_rigid() if "SCF Done" not in line], "rounded to 1e-5"),
        ([line.replace("=  -100.", "=  -101.") for line in gaussian_relaxed()], "rounded to 1e-5"),
        ([" #p hf scan units=au", *gaussian_rigid()], "sets its own units"),
        (["|  1> ! HF Bohrs", *orca("R")], "sets its own units"),
    ],
)
def test_doubts_are_noted(log, note):
    job = read_job(saved(log))
    assert job.curve.values == pytest.approx(ENERGIES, abs=5e-6)
    assert note in job.notes[0]


def test_a_relaxed_torsion_that_wraps_gives_mathieus_level():
    """-9 psi'' + 81 cos(3 phi) psi = E psi is Mathieu's equation with q = 2. Here it is in 1e-5 hartree."""
    angles = np.r_[180, np.arange(-175.0, 181, 5)]
    log = gaussian_relaxed(angles, "D(1,2,3,4)", energies=81e-5 * np.cos(3 * np.radians(angles)) - 100)
    rotor = {"units": {"length": "degree"}, "system": {"kinetic": 9e-5, "boundary": "periodic"}}
    result = qground.solve(saved(log) | rotor, methods=["cg"], check=False)
    assert 1e5 * (result.energies + 100) == pytest.approx([81 / 4 * mathieu_a(0, 2)], abs=1e-3)


def test_energies_that_overflow_the_summary_come_from_the_scf():
    job = read_job(saved(gaussian_relaxed(base=0, energies=ENERGIES - 2000)))
    assert job.curve.values == pytest.approx(ENERGIES - 2000, abs=1e-9)
    assert "V is the SCF energy" in job.notes[0]


def test_columns_and_lines_still_choose():
    job = read_job(saved(gaussian_rigid(mp2=True), columns=["R1", "SCF"]))
    assert job.curve.values == pytest.approx(ENERGIES + 0.2, abs=5e-6)
    log = orca("R")
    job = read_job(saved(log, lines=[len(log) - 12, len(log) - 2]))
    assert job.curve.x.tolist() == R.tolist()
    assert 'set length_unit = "angstrom"' in job.notes[0]
    assert read_job(saved(gaussian_relaxed(), lines=[2, 9])).curve.x.tolist() == R[1:9].tolist()


def test_a_gzipped_log_from_windows():
    Path("scan.gz").write_bytes(gzip.compress("\r\n".join(gaussian_relaxed()).encode()))
    assert read_table("scan.gz").values == pytest.approx(ENERGIES, abs=1e-10)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (gaussian_relaxed()[:-20], "no finished scan"),
        (gaussian_relaxed()[:-5], "incomplete"),
        (gaussian_rigid()[:-5], "incomplete"),
        ([*gaussian_rigid()[:-3], "   11     1.6000", *gaussian_rigid()[-2:]], "incomplete"),
        (gaussian_rigid() * 2, "own file"),
        (orca("R")[:40], "no finished scan"),
        (orca("R") * 2, r"2 scans.*lines = \[50, 60\]"),
    ],
)
def test_refusals(log, message):
    with pytest.raises(InputError, match=message):
        read_job(saved(log))


def test_a_missing_library_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cclib.parser", None)
    with pytest.raises(InputError, match=r'needs cclib.*pip install "qground\[logs\]"'):
        read_job(saved(gaussian_relaxed()))
