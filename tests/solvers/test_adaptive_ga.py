"""The adaptive preset converges on energies alone."""

from types import SimpleNamespace

import numpy as np
import pytest

import qground
from qground.discretize.equation import Equation
from qground.discretize.uniform import UniformDifferences
from qground.optimize.driver import Run, drive
from qground.solvers.genetic.mutation_kernels import mutate
from qground.solvers.genetic.solver import GaOptions, GeneticAlgorithm
from qground.solvers.solver import MethodSpec
from tests.solvers.test_ga import HARD, cluster

ADAPTIVE = {"kind": "ga", "preset": "adaptive"}


def solved(given, seed=0, **keys):
    return qground.solve(given | {"methods": {"it": ADAPTIVE | keys}}, seed=seed).methods["it"]


def evolve(problem, **options):
    solver = MethodSpec("ga", GaOptions(preset="adaptive", **options)).create(problem)
    assert isinstance(solver, GeneticAlgorithm)
    run = drive(solver, Run(solver.counter, meter=solver.problem.meter), np.random.default_rng(0))
    return solver.solution(run.state).vectors, solver.problem.meter


@pytest.mark.parametrize("seed", range(2))
def test_the_xe_cluster(seed):
    found = solved({"potential": {"kind": "xe-cluster"}, "grid": {"points": 1001}}, seed)
    assert found.energies == pytest.approx([-24.229077662566], abs=1e-8)
    assert (found.verdict, found.access) == ("agrees", ["energies"])


def test_it_runs_on_a_problem_that_offers_only_energies():
    """The energy is that of the three-point rule, written out here. The mesh gives only places."""
    mesh = UniformDifferences(Equation(np.zeros_like, (-12, 12)), 61, 2).mesh
    hopping = np.eye(59, k=1) + np.eye(59, k=-1)
    matrix = (np.eye(59) - hopping / 2) / 0.4**2 + np.diag(cluster(3)(mesh.nodes))

    def energies(u):
        return np.vecdot(u, u @ matrix) / np.vecdot(u, u)

    bare = SimpleNamespace(mesh=mesh, size=59, energies=energies)
    vectors, meter = evolve(bare, generations=25)
    assert energies(vectors[0]) == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=1e-5)
    assert meter.access == ["energies"]


@pytest.mark.parametrize("name", ["one free end", "a well across a ring's seam", "a Bloch wave"])
def test_it_finds_the_level_that_a_dense_eigensolver_does(name):
    grid = UniformDifferences(HARD[name], 101, 2)
    exact = np.linalg.eigvalsh(grid.matrix.toarray())[:2]
    assert grid.energies(evolve(grid, states=2)[0]) == pytest.approx(exact, abs=1e-6)


def test_hard_walls_make_a_box():
    grid = UniformDifferences(Equation(lambda x: np.where(abs(x) > 0.99, np.inf, 0.0), (-3, 4), 1.0), 141, 2)
    assert grid.energies(evolve(grid)[0]) == pytest.approx([(2 * np.sin(np.pi / 80) / 0.05) ** 2], abs=1e-7)


def test_a_trapped_condensate():
    given = {
        "system": {"domain": [-6, 6]},
        "potential": {"formula": "x^2"},
        "interaction": {"kind": "contact", "strength": 2},
        "grid": {"points": 81, "order": 12},
    }
    assert solved(given).energies == pytest.approx([1.144036852755], abs=1e-7)


def test_a_start_on_the_wells_is_declared():
    found = solved({"potential": {"kind": "harmonic"}}, start="wells", generations=1)
    assert found.access == ["energies", "matrix-elements"]


@pytest.mark.parametrize(("successes", "factor"), [(0, 1.3 ** (-10 / 9)), (1, 1), (10, 1.3**10)])
def test_a_step_size_is_steady_when_one_trial_in_ten_succeeds(successes, factor):
    rises = iter([-1.0] * successes + [1.0] * (10 - successes))
    energies = SimpleNamespace(trial=lambda first, count: next(rises), accept=lambda: None)
    psi, steps, zeros = np.ones(5), np.ones(1), np.zeros(10, np.intp)
    bumps = zeros, np.ones(10), np.ones(10), zeros
    mutate(psi, np.zeros(5), psi, np.arange(5.0), 0.0, *bumps, steps, energies, np.zeros(1, np.intp))
    assert steps == pytest.approx([factor])
