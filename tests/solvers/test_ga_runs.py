"""Budgets, records and resuming, for each preset; and the classic recipe."""

import copy
import math
from itertools import pairwise

import numpy as np
import pytest

from qground.discretize.equation import Equation
from qground.discretize.sampling import local_minima
from qground.discretize.uniform import UniformDifferences
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.solvers.genetic import solver as solver_module
from qground.solvers.genetic.classic import Classic
from qground.solvers.genetic.solver import GaOptions, GeneticAlgorithm
from qground.solvers.solver import MethodSpec

GRID = UniformDifferences(Equation(lambda x: x**4 - 8 * x**2 + x, (-5, 5)), 101, 2)
X = GRID.mesh.nodes
each_preset = pytest.mark.parametrize("preset", ["memetic", "adaptive", "classic"])


def evolve(run=None, observe=None, **options):
    run = run or Run(EvaluationCounter(options.get("max_evaluations", math.inf)))
    solver = GeneticAlgorithm(GRID, MethodSpec("ga", GaOptions(**options)), run.counter)
    drive(solver, run, np.random.default_rng(3), observe=observe)
    return run, solver.solution(run.state)


def stored(finding, name):
    return finding.records[f"population/{name}"].values


@each_preset
@pytest.mark.parametrize("budget", [1, 7, 13, 101, 1234])
def test_any_budget_is_kept_and_gives_a_state(preset, budget):
    run, finding = evolve(preset=preset, max_evaluations=budget)
    assert run.stop == "max_evaluations"
    assert budget - 20 < run.counter.evaluations <= budget
    assert GRID.energies(finding.vectors) == pytest.approx([run.counter.value])


@each_preset
def test_stored_wavefunctions_have_their_stored_energies(preset):
    _, finding = evolve(preset=preset, population=9, generations=70)
    energies, psi, when = (stored(finding, name) for name in ("energies", "wavefunctions", "snapshot"))
    assert energies.shape == (71, 9)
    assert list(stored(finding, "generation")) == list(range(71))
    assert (when[0], when[-1]) == (0, 70)
    assert 3 <= len(when) <= 8
    assert 0.1 * (psi**2).sum(-1) == pytest.approx(1)
    by_hand = 0.5 * (np.diff(psi) ** 2).sum(-1) / 0.1 + 0.1 * psi[..., 1:-1] ** 2 @ GRID.potential
    assert by_hand == pytest.approx(energies[when], abs=1e-10)


def test_the_first_row_is_unmixed_gaussians():
    psi = stored(evolve(preset="classic", generations=3)[1], "wavefunctions")[0, :, 1:-1]
    for logarithm in np.log(psi / ((X + 5) * (5 - X))):
        assert np.diff(logarithm[logarithm > logarithm.max() - 50], 3) == pytest.approx(0, abs=1e-10)


@each_preset
def test_a_copied_run_ends_with_the_same_bits(preset):
    options, saved = {"preset": preset, "generations": 6, "states": 2}, []
    whole, expected = evolve(observe=lambda run: saved.append(copy.deepcopy(run)), **options)
    for run in saved[::3]:
        resumed, finding = evolve(run, **options)
        assert resumed.counter.evaluations == whole.counter.evaluations
        assert np.array_equal(finding.vectors, expected.vectors)
        assert np.array_equal(stored(finding, "energies"), stored(expected, "energies"))


def test_a_search_that_runs_out_of_work_does_not_claim_convergence(monkeypatch):
    monkeypatch.setattr(solver_module, "MAX_WORK", 1)
    run, finding = evolve()
    assert (run.stop, run.state.converged) == ("finished", False)
    assert len(stored(finding, "energies")) == 2


def test_classic_keeps_the_better_half_and_pays_for_the_other():
    run, finding = evolve(preset="classic")
    energies = stored(finding, "energies")
    assert energies.shape == (101, 100)
    assert run.counter.evaluations == 100 + 100 * 50
    assert all(np.isin(np.sort(old)[:50], new).all() for old, new in pairwise(energies))
    assert not run.state.converged


def test_classic_crossover_is_a_tanh_step_and_its_mirror():
    couples = np.tile([[1.0], [0.0]], (200, 1, X.size))
    children = Classic(GRID, EvaluationCounter()).crossed(couples, np.random.default_rng(0))
    slopes, intercepts = np.polyfit(X, np.arctanh(2 * children[:, 0] - 1).T, 1)
    assert children.sum(axis=1) == pytest.approx(1)
    assert [(1 / slopes).min(), (1 / slopes).max()] == pytest.approx([1.75, 2.25], abs=0.02)
    assert np.sort(-intercepts / slopes)[[0, -1]] == pytest.approx([-5, 5], abs=0.3)


def test_classic_mutation_adds_a_narrow_bump_to_one_child_and_a_wide_one_to_the_other():
    children = Classic(GRID, EvaluationCounter()).mutated(
        np.zeros((300, 2, X.size)), np.random.default_rng(0)
    )
    bumps = GRID.mesh.wavefunctions(children)[..., 1:-1] / ((X + 5) * (5 - X))
    assert [bumps.min(), bumps.max()] == pytest.approx([-0.05, 0.05], abs=0.002)
    near_peak = np.clip(abs(bumps).argmax(-1), 1, X.size - 2)[..., None] + [-1, 0, 1]
    curvatures = np.diff(np.log(abs(np.take_along_axis(bumps, near_peak, -1))), 2)[..., 0] / 0.1**2
    widths = np.sqrt(-2 / curvatures)
    assert widths.min(axis=0) == pytest.approx([0.15, 0.5], rel=0.05)
    assert widths.max(axis=0) == pytest.approx([0.45, 1.5], rel=0.05)


def test_the_wells_start_peaks_on_both_wells():
    psi = stored(evolve(preset="classic", start="wells", generations=0)[1], "wavefunctions")[0]
    x = GRID.mesh.x
    assert x[psi[:, :50].argmax(axis=1)] == pytest.approx(-2.0, abs=0.11)
    assert x[50 + psi[:, 50:].argmax(axis=1)] == pytest.approx(2.0, abs=0.11)


def test_wells_are_minima_of_the_potential():
    potential = np.array([1.0, 3, 0, 0, 0, 2, 2, 4, -1, 5, 2])
    assert list(local_minima(potential, ring=False)) == [8, 3, 0, 10]
    assert list(local_minima(potential, ring=True)) == [8, 3, 0]
