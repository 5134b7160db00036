import json
import math
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from scipy.linalg import eigh
from scipy.optimize import minimize_scalar

import qground
from qground.workflows import find_workflow
from qground.workflows.task import Progress, Task

H2 = Path(__file__).parents[2] / "inputs" / "h2.toml"
MASS = 1836.0


def molecule(positions, domain=(-math.inf, math.inf), charges=None, **tables):
    nuclei = {"kind": "nuclei", "positions": positions, "masses": [MASS] * len(positions)}
    nuclei["charges"] = charges or [1] * len(positions)
    return {"system": {"domain": list(domain)}, "potential": nuclei, **tables}


def ion_energy(distance):
    """H2+ on Colbert and Miller's sinc grid, which shares nothing with the package."""
    x, step = np.linspace(-18, 18, 145, retstep=True)
    gaps = np.subtract.outer(*[np.arange(x.size)] * 2)
    kinetic = np.where(gaps == 0, np.pi**2 / 6, (-1.0) ** gaps / np.maximum(gaps**2, 1)) / step**2
    wells = -1 / np.hypot(x - distance / 2, 1) - 1 / np.hypot(x + distance / 2, 1)
    return eigh(kinetic + np.diag(wells), subset_by_index=(0, 0))[0][0] + 1 / math.hypot(distance, 1)


@pytest.fixture(scope="module")
def bond():
    """The ion's length, energy and frequency."""
    lowest = minimize_scalar(ion_energy, (2.0, 2.2, 2.5))
    curvature = (ion_energy(lowest.x - 0.005) - 2 * lowest.fun + ion_energy(lowest.x + 0.005)) / 0.005**2
    return lowest.x, lowest.fun, math.sqrt(curvature / (MASS / 2))


def test_exact_hydrogen_relaxes_to_the_tabulated_bond():
    found = qground.relax(H2)
    assert found.energies[0] == pytest.approx(-1.45246583, abs=6e-9)
    assert np.ptp(found.positions) == pytest.approx(1.5998, abs=5e-5)
    assert np.abs(found.forces).max() < 1e-8
    assert found.trusted


@pytest.mark.parametrize(
    "document",
    [
        molecule([-0.9, 0.9]),
        molecule([0, 0]),
        molecule([3, 6], (-20, 25), relax={"minimiser": "polak-ribiere"}),
        molecule([-0.9, 0.9], relax={"minimiser": "nelder-mead"}),
        molecule([-0.9, 0.9], (-15, 15), grid={"points": 201, "order": 12}),
        molecule([-0.9, 0.9], (-15, 15), grid={"basis": "sine", "size": 70}),
    ],
)
def test_the_ion_relaxes_to_its_bond_with_one_frequency(document, bond):
    found = qground.relax(document)
    assert np.ptp(found.positions) == pytest.approx(bond[0], abs=1e-5)
    assert found.energies[0] == pytest.approx(bond[1], abs=1e-7)
    assert found.frequencies == pytest.approx([bond[2]], rel=1e-4)
    assert any("saddle" in text for text in found.warnings) == (document["potential"]["positions"] == [0, 0])


def test_si_units_give_the_same_molecule(bond):
    document = molecule([-5e-11, 5e-11], units={"length": "m", "energy": "J"})
    found = qground.relax(document)
    assert np.ptp(found.positions) / 5.29177211e-11 == pytest.approx(bond[0], abs=1e-5)
    assert found.wavenumbers == pytest.approx([bond[2] * 219474.63], rel=1e-4)


def test_a_lone_nucleus_stays_in_free_space_and_is_centred_by_walls():
    free, boxed = qground.relax(molecule([1.0])), qground.relax(molecule([1.0], (-4, 4)))
    assert (free.positions.tolist(), free.frequencies.size) == ([1.0], 0)
    assert (abs(boxed.positions[0]) < 1e-5, boxed.frequencies.size) == (True, 1)
    assert math.isnan(qground.dynamics(molecule([0.0], dynamics={"steps": 100})).period)


def test_a_symmetric_chain_has_a_mode_that_leaves_its_middle_still():
    found = qground.relax(molecule([-2, 0, 1.5], interaction={"kind": "soft-coulomb", "theory": "lda"}))
    assert np.diff(found.positions, 2) == pytest.approx([0], abs=1e-6)
    assert np.abs(found.modes[:, 1]) == pytest.approx([0, 2 / math.sqrt(6)], abs=1e-5)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (molecule([-1, 1], charges=[3, 3]), "fly apart"),
        (molecule([-1, 1], (-6, 6), charges=[3, 3]), "left the domain"),
        (molecule([-1, 1], relax={"max_evaluations": 2}), "left a force"),
        (molecule([-12, 12], charges=[1, 0]), "flat"),
    ],
)
def test_no_minimum_is_no_answer(document, cause):
    with pytest.warns(qground.QgroundWarning, match=cause):
        assert not qground.relax(document).trusted


def test_ten_vibrations_hold_the_energy_and_have_the_harmonic_period(bond):
    path = qground.dynamics(molecule([-1.11, 1.11]))
    assert np.ptp(path.total_energies) < 1e-6
    assert path.period == pytest.approx(2 * math.pi / bond[2], rel=2e-3)
    assert path.times[-1] / path.period == pytest.approx(10, abs=0.1)
    assert np.trapezoid(path.densities, path.x) == pytest.approx(1, abs=1e-5)


def test_friction_ends_at_the_bond_and_takes_the_difference_as_heat(bond):
    path = qground.dynamics(molecule([-1.4, 1.4], dynamics={"friction": 0.01}))
    assert np.ptp(path.positions) == pytest.approx(bond[0], abs=1e-5)
    assert path.heat[-1] == pytest.approx(ion_energy(2.8) - bond[1], rel=0.01)


def test_a_free_atom_slows_exponentially():
    keys = {"friction": 0.01, "velocities": [0.01], "duration": 100, "steps": 50}
    path = qground.dynamics(molecule([0.0], dynamics=keys))
    assert path.path_velocities[:, 0] == pytest.approx(0.01 * np.exp(-0.01 * path.times), rel=1e-5)
    assert path.positions == pytest.approx([1 - math.exp(-1)], rel=1e-4)


def test_the_drift_goes_as_the_steps_square_and_is_reported():
    coarse, fine = (
        qground.dynamics(molecule([-1.3, 1.3], dynamics={"duration": 640, "steps": n})) for n in (40, 80)
    )
    assert coarse.drift / fine.drift == pytest.approx(4, rel=0.05)
    assert coarse.trusted and "strays" in coarse.warnings[0]
    with pytest.warns(qground.QgroundWarning, match="strays"):
        qground.dynamics(molecule([-1.3, 1.3], dynamics={"time_step": 150, "steps": 10}))


def test_an_interrupt_saves_the_path_so_far(tmp_path):
    class Impatient(Progress):
        def count(self, done, total):
            if done == 7:
                raise KeyboardInterrupt

    document = molecule([-1.2, 1.2], dynamics={"time_step": 5, "steps": 100, "snapshots": 3})
    task = Task("dynamics", document, output=tmp_path / "cut.h5", progress=Impatient())
    task.save(find_workflow("dynamics")(task))
    path = qground.load(tmp_path / "cut.h5")
    assert (path.status, path.trusted, path.steps) == ("interrupted", False, 7)
    assert path.snapshot_steps.tolist() == [0, 4, 7]


@pytest.mark.parametrize(("line", "axis"), [("relax", "mode"), ("dynamics --steps 5 --time-step 4", "step")])
def test_every_reading_command_takes_the_result(command, line, axis):
    tables = {"relax": {"max_evaluations": 99}, "dynamics": {"friction": 0.001}}
    Path("ion.toml").write_text(tomli_w.dumps(molecule([-1.2, 1.2], **tables)))
    ran = command(f"{line} ion.toml --json")
    saved = f"outputs/ion.{line.split()[0]}.h5"
    assert (ran.status, json.loads(ran.out)["output"]) == (0, saved)
    assert json.loads(command(f"show {saved} --json").out) == json.loads(ran.out)
    assert [command(f"{reader} {saved}").status for reader in ("show", "export", "report")] == [0, 0, 0]
    table = np.loadtxt(saved.replace(".h5", ".nuclei.csv"), delimiter=",", skiprows=1)
    assert table[:, 1].tolist() == json.loads(ran.out)["positions"]
    assert command("solve ion.toml --method cg").status == 0
    with pytest.importorskip("xarray").open_dataset(saved, engine="h5netcdf") as data:
        assert data.path_positions.dims == ("step", "nucleus") and axis in data.dims


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("relax well.toml", 'kind = "nuclei"'),
        ("dynamics ion.toml", 'masses = ["1H", "1H"]'),
        ("relax ion.toml --minimiser nweton", "newton"),
        ("dynamics ion.toml --friction -1", "[dynamics] friction"),
        ("dynamics ion.toml --steps 1 --time-step 1 --duration 1", "Leave one out"),
        ("solve ion.toml --set dynamics.velocities=[1]", "one for each"),
    ],
)
def test_bad_input_gets_its_fix(command, line, fix):
    document = molecule([-1, 1])
    del document["potential"]["masses"]
    Path("ion.toml").write_text(tomli_w.dumps(document))
    ran = command(line)
    assert (ran.status, fix in ran.err) == (2, True)
