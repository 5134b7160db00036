"""`slicing` against closed forms and NumPy's dense eigensolver."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import mathieu_a, mathieu_b

import qground
from qground.discretize.elements import Partition, SpectralElements
from qground.discretize.equation import Equation
from qground.discretize.uniform import UniformDifferences
from qground.solvers import slicing
from qground.solvers.cg import ConjugateGradients
from qground.solvers.kinds import SLICING
from qground.workflows.solve import run
from qground.workflows.task import Progress, validate

RING = ("periodic", "periodic")
ENDS = [
    (("dirichlet", "dirichlet"), 0.0),
    (("neumann", "neumann"), 0.0),
    (("neumann", "dirichlet"), 0.0),
    (RING, 0.0),
    (RING, 1.0),
    (RING, math.pi),
]


def solve(formula, domain, grid=None, check=True, **system):
    problem = {"system": {"domain": domain, **system}, "potential": {"formula": formula}, "grid": grid or {}}
    return qground.solve(problem, methods=["slicing"], check=check)


def assert_orthonormal(result, error=1e-10):
    overlaps = (result.wavefunctions.conj() * result.weights) @ result.wavefunctions.T
    assert np.abs(overlaps - np.eye(len(overlaps))).max() < error


@settings(max_examples=60)
@given(
    ends=st.sampled_from(ENDS),
    wells=st.integers(1, 6),
    depth=st.sampled_from([0, 1, 100, 3000]),
    tilt=st.sampled_from([0, 1e-11, 1e-7, 1]),
    count=st.sampled_from([1, 2, 7, 20, 120]),
    elements=st.booleans(),
)
@example(ends=ENDS[0], wells=6, depth=3000, tilt=1e-7, count=1, elements=True)  # shifts need all their digits
def test_the_levels_are_those_of_the_dense_matrix(ends, wells, depth, tilt, count, elements):
    def potential(x):
        return depth * np.cos(wells * x) + tilt * np.sin(x)

    equation = Equation(potential, (0, 2 * math.pi), 1.0, *ends)
    partition = Partition(np.linspace(0, 2 * math.pi, 19))
    hamiltonian = (
        SpectralElements(equation, partition, 12) if elements else UniformDifferences(equation, 200, 4)
    )
    levels = SLICING.lowest_levels(hamiltonian, count, None, None)
    exact = np.linalg.eigvalsh(hamiltonian.matrix.toarray())[:count]
    assert np.abs(levels.energies - exact).max() < 2e-9  # the dense solver's own rounding
    assert levels.excesses.max() < 1e-9
    assert np.abs(levels.vectors.conj() @ levels.vectors.T - np.eye(count)).max() < 1e-9


def test_many_mathieu_levels_have_honest_estimates():
    result = solve("2*cos(2*x)", [0, math.pi], kinetic=1, states=250)
    n = np.arange(1, 251)
    exact = n**2 + 1 / (2 * (n**2 - 1.0 + (n == 1))) + 5 / (32 * n**6.0)  # the series in q, for large n
    exact[:40] = mathieu_b(n[:40], 1)
    assert (
        result.trusted and result.answered_by == "slicing" and result.methods["slicing"].verdict == "agrees"
    )
    assert (np.abs(result.energies - exact) <= result.error_estimates + 1e-12 * np.abs(exact) + 1e-13).all()
    assert (result.error_estimates < 1e-10 * n**2 * 1.1).all()
    assert_orthonormal(result)


@pytest.mark.parametrize("phase", [0, 0.3, math.pi])
def test_a_free_ring_has_every_plane_wave(phase):
    result = solve("0", [0, 2 * math.pi], kinetic=1, states=130, boundary="periodic", bloch_phase=phase)
    exact = np.sort((np.arange(-70, 71) + phase / (2 * math.pi)) ** 2)[:130]
    assert result.trusted and (np.abs(result.energies - exact) <= result.error_estimates + 1e-14).all()
    assert_orthonormal(result)


@pytest.mark.parametrize("states", [1, 4, 30])
def test_doublets_below_rounding_keep_their_parity(states):
    result = solve("x^4 - 60*x^2", [-9, 9], kinetic=1, states=states)
    signs = (-1.0) ** np.arange(states)[:, None]
    assert result.trusted
    np.testing.assert_allclose(result.wavefunctions[:, ::-1], signs * result.wavefunctions, atol=1e-9)
    assert_orthonormal(result)


def test_a_doublet_that_the_factor_cannot_resolve_is_separated():
    """The tilt moves the wells apart by 2e-9, while rounding on this grid is ten times as large."""
    result = solve("x^4 - 18*x^2 + 3.4e-10*x", [-6, 6], {"points": 30_001}, kinetic=1, states=1, check=False)
    assert result.observables["mean_position"][0] == pytest.approx(-2.96, abs=0.05)


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(slicing, "available_threads", lambda threads=threads: threads)
        results.append(solve("9*cos(5*x)", [0, 2 * math.pi], states=220, boundary="periodic", check=False))
    assert np.array_equal(results[0].wavefunctions, results[1].wavefunctions)
    assert results[0].methods["slicing"].evaluations == results[1].methods["slicing"].evaluations


@pytest.mark.parametrize("grid", [{"points": 801, "order": 8}, {"basis": "sine", "size": 80}])
def test_it_works_on_fixed_grids_and_bases(grid):
    result = solve("x^2/2", [-10, 10], grid, states=15)
    assert result.trusted and result.methods["slicing"].verdict == "agrees"
    assert result.energies == pytest.approx(np.arange(15) + 0.5, abs=1e-8)


def test_a_budget_leaves_the_levels_found_so_far():
    problem = {
        "system": {"states": 20},
        "potential": {"kind": "harmonic"},
        "methods": {"slicing": {"max_evaluations": 30}},
    }
    method = qground.solve(problem).methods["slicing"]
    assert (method.stop, method.evaluations) == ("max_evaluations", 30) and 0 < len(method.energies) < 20
    assert method.energies == pytest.approx(np.arange(len(method.energies)) + 0.5, abs=1e-9)


def test_it_is_refused_for_a_condensate():
    problem = {"potential": {"kind": "harmonic"}, "interaction": {"kind": "contact", "strength": 1}}
    with pytest.raises(qground.InputError, match="slicing needs a linear Hamiltonian"):
        qground.solve(problem, methods=["slicing"])


def test_cg_holds_every_level_and_does_its_own_work():
    problem = {"system": {"states": 25}, "potential": {"kind": "harmonic"}}
    both = qground.solve(problem, methods=["cg", "slicing"])
    assert both.methods["cg"].energies == pytest.approx(np.arange(25) + 0.5, abs=1e-9)
    assert "bracket" in both.methods["cg"].records and "bracket" not in both.methods["slicing"].records


def test_the_example_has_mathieus_levels():
    result = qground.solve(Path(__file__).parents[2] / "inputs" / "many_levels.toml")
    exact = np.sort([*mathieu_a(np.arange(11), 1), *mathieu_b(np.arange(1, 11), 1)])
    assert result.trusted and len(result.energies) == 200
    assert result.energies[:21] == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize(("states", "hints"), [(2, 0), (12, 1)])
def test_a_slow_cg_suggests_slicing_once_and_only_for_many_levels(monkeypatch, states, hints):
    monkeypatch.setattr(run, "SLOW_SECONDS", 0)
    progress, said = Progress(), []
    monkeypatch.setattr(Progress, "suggest", lambda self, text: said.append(text))
    problem = {"system": {"states": states}, "potential": {"kind": "harmonic"}}
    run.run_job(validate(problem, methods=["cg", "slicing"]), progress)
    assert said == ["cg is slow for so many levels. Try --method slicing."] * hints


def test_without_the_check_slicing_still_contradicts_a_wrong_cg(monkeypatch):
    right = ConjugateGradients.solution

    def wrong(self, state):
        solution = right(self, state)
        return replace(solution, energies=solution.energies + 1e-6)

    monkeypatch.setattr(ConjugateGradients, "solution", wrong)
    with pytest.warns(qground.QgroundWarning, match="cg and the solver that refined the mesh disagree"):
        assert not qground.solve({"potential": {"kind": "harmonic"}}, methods=["cg"], check=False).trusted
