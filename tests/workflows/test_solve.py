from pathlib import Path

import numpy as np
import pytest

import qground
from qground.workflows.solve.run import run_job
from qground.workflows.task import Progress
from tests.reading import read_job

INPUTS = Path(__file__).parents[2] / "inputs"
XE = INPUTS / "xe_cluster.toml"


@pytest.fixture(scope="module")
def xe():
    return qground.solve(XE)


@pytest.mark.parametrize(
    ("label", "within"), [("cg", 1e-10), ("reference", 1e-10), ("ga", 1e-8), ("anneal", 1e-6)]
)
def test_each_method_finds_the_xe_ground_state_and_stores_it(xe, label, within):
    method, step = xe.methods[label], 0.1
    psi = method.wavefunctions[0]
    assert method.energies[0] == pytest.approx(-24.229077662566, abs=within)
    assert xe.weights @ psi**2 == pytest.approx(1)
    energy = np.sum(np.diff(psi) ** 2) / (2 * step) + step * xe.potential @ psi**2
    assert energy == pytest.approx(method.energies[0], abs=1e-11)


def test_order_twelve_reaches_the_continuum():
    result = qground.solve(XE, methods=["cg"], overrides={"grid.order": 12})
    assert result.energies[0] == pytest.approx(-24.228139388124, abs=1e-10)


@pytest.mark.parametrize("label", ["ga", "anneal"])
def test_a_seed_gives_the_same_numbers_whichever_other_methods_run(xe, label):
    alone = qground.solve(XE, methods=[label], check=False)
    assert np.array_equal(alone.wavefunctions, xe.methods[label].wavefunctions)
    assert "no reference checked it" in alone.warnings[0]
    assert alone.trusted  # although the grid's own error, 1e-3, is far above the method's tolerance


@pytest.mark.parametrize(
    "problem",
    [
        XE,
        {"potential": {"kind": "harmonic"}},
        {"potential": {"kind": "harmonic"}, "interaction": {"kind": "contact", "strength": 1}},
        {
            "potential": {"kind": "harmonic"},
            "interaction": {"kind": "contact", "strength": 1},
            "grid": {"points": 101},
        },
    ],
)
def test_an_unchecked_search_that_is_far_from_converged_is_not_trusted(problem):
    classic = {"methods.ga": {"preset": "classic", "generations": 20}}
    with pytest.warns(qground.QgroundWarning, match="ga has not converged"):
        assert not qground.solve(problem, methods=["ga"], overrides=classic, check=False).trusted


def test_without_cg_the_answer_is_the_references():
    result = qground.solve(
        XE, methods=["ga"], overrides={"methods.ga": {"preset": "classic", "generations": 2}}
    )
    assert (result.answered_by, result.trusted) == ("reference", True)
    assert result.methods["ga"].verdict != "agrees"


def test_an_interruption_keeps_what_was_found():
    class Impatient(Progress):
        def step(self, label, run, fraction):
            if label == "ga":
                raise KeyboardInterrupt

    result = run_job(read_job(XE), progress=Impatient())
    assert (result.status, result.trusted) == ("interrupted", False)
    assert list(result.methods) == ["cg", "ga", "reference"]


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_input_runs(path):
    result = qground.solve(path)
    assert result.trusted
    assert all(method.verdict != "wrong-state" for method in result.methods.values() if method.kind == "cg")


@pytest.mark.parametrize(
    ("formula", "domain", "exact"),
    [
        ("0", (0, 2), np.pi**2 / 8 * np.array([1, 4, 9])),
        ("x^2/2", (-10, 10), [0.5, 1.5, 2.5]),
        ("18*(1 - exp(-x))^2", (-3, 15), [6 * n - n * n / 2 for n in (0.5, 1.5, 2.5)]),
        ("-10/cosh(x)^2", (-14, 14), [-8, -4.5, -2]),
    ],
    ids=["box", "oscillator", "morse", "poschl-teller"],
)
@pytest.mark.parametrize("order", [2, 12])
def test_a_uniform_grid_knows_its_distance_from_the_closed_form(levels, formula, domain, exact, order):
    result = levels(formula, domain, {"points": 801, "order": order}, states=3)
    assert result.error_estimates == pytest.approx(np.abs(result.energies - exact), rel=1e-3, abs=1e-9)
    assert result.energies == pytest.approx(exact, abs=1e-9 if order == 12 else 1e-2)
