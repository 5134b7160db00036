"""The built-in methods keep to a budget of work, say what they used, and reach the ground state."""

import pytest

import qground

XENON = {"system": {"domain": [-50, 50]}, "potential": {"kind": "xe-cluster"}, "grid": {"points": 1001}}
XENON_LEVEL = -24.229077662566  # of three-point differences on this grid
WELL = {"system": {"domain": [-8, 8]}, "potential": {"formula": "x^2 / 2"}, "grid": {"points": 201}}
CONDENSATE = WELL | {"interaction": {"kind": "contact", "strength": 20}}
ACCESS = {
    "lanczos": ["gradient"],
    "lbfgs": ["energies", "gradient"],
    "imaginary-time": ["energies", "gradient", "factorization"],
}


@pytest.mark.parametrize("kind", ACCESS)
def test_it_reaches_the_ground_state_of_xenon(kind):
    found = qground.solve(XENON, methods=[kind], seed=11).methods[kind]
    assert found.energies[0] == pytest.approx(XENON_LEVEL, abs=1e-9)
    assert (found.stop, found.access) == ("finished", ACCESS[kind])


@pytest.mark.parametrize("kind", ACCESS)
def test_it_finds_a_plane_wave_with_a_bloch_phase(kind):
    ring = {
        "system": {"domain": [0, 1], "boundary": "periodic", "bloch_phase": 2.0},
        "potential": {"formula": "0"},
    }
    assert qground.solve(ring, methods=[kind]).methods[kind].energies[0] == pytest.approx(2, abs=1e-8)


@pytest.mark.parametrize("kind", ACCESS)
def test_it_does_not_depend_on_the_unit_of_energy(kind):
    tiny = {"system": {"domain": [-8, 8], "mass": 1e30}, "potential": {"formula": "1e-30 * x^2 / 2"}}
    assert qground.solve(tiny, methods=[kind]).methods[kind].energies[0] * 1e30 == pytest.approx(0.5)


@pytest.mark.parametrize("kind", ["lbfgs", "imaginary-time"])
def test_it_finds_a_bright_soliton(kind):
    """Its energy is -g^2 / 24."""
    box = {"system": {"domain": [-8, 8], "boundary": "periodic"}, "potential": {"formula": "0"}}
    given = box | {"interaction": {"kind": "contact", "strength": -4}, "grid": {"points": 257, "order": 12}}
    assert qground.solve(given, methods=[kind]).methods[kind].energies[0] == pytest.approx(-2 / 3, abs=1e-8)


@pytest.mark.parametrize("budget", [3, 12, 300])
@pytest.mark.parametrize("given", [WELL, CONDENSATE], ids=["linear", "condensate"])
def test_no_method_passes_its_budget(given, budget):
    kinds = ["cg", "ga", "anneal", "svm", "nelder-mead", "lbfgs", "imaginary-time"]
    kinds += [] if given is CONDENSATE else ["slicing", "lanczos"]
    for label, trials in qground.compare(given, methods=kinds, seeds=1, max_work=budget).methods.items():
        assert 0 <= trials.work[0] <= budget, label
        assert trials.stops[0] == "max_work" or (trials.stops[0] == "finished" and budget > 3), label


def test_a_coarse_grid_costs_its_share_of_the_nodes():
    fine = WELL | {"grid": {"points": 100_001}}
    methods = {"cg": {}, "direct": {"kind": "cg", "coarse_start": False}}
    found = qground.solve(fine | {"methods": methods}, check=False).methods
    assert found["cg"].evaluations > found["direct"].evaluations / 2
    assert found["cg"].work < found["direct"].work


def test_work_and_access_are_saved(tmp_path):
    ran = qground.solve(WELL, methods=["cg", "lanczos"], output=tmp_path / "well.h5")
    for label, method in qground.load(tmp_path / "well.h5").methods.items():
        assert (method.work, method.access) == (ran.methods[label].work, ran.methods[label].access)
    assert ran.methods["lanczos"].work == 1 + ran.methods["lanczos"].evaluations
