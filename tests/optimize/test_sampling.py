import numpy as np
import pytest

from qground.optimize import minimize
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.optimize.local import LOCAL
from qground.optimize.objective import Objective
from qground.optimize.sampling import SAMPLING

WELLS = np.array([[2.1, 3.3], [-3.2, 2.4], [-1.9, -3.5], [3.4, -2.2]])
DEPTHS = np.array([0.8, 0.9, 1.0, 0.7])


def four_wells(x):
    return -np.exp(-2 * ((x[..., None, :] - WELLS) ** 2).sum(axis=-1)) @ DEPTHS


def visited(name, variables=2, **options):
    seen = []
    minimize(lambda x: seen.append(x) or x @ x, None, name, bounds=[(0, 1)] * variables, options=options)
    return np.array(seen)


@pytest.mark.parametrize("name", SAMPLING)
@pytest.mark.parametrize("seed", range(2))
def test_it_finds_the_deepest_of_four_wells(name, seed):
    entry, run = SAMPLING[name], Run(EvaluationCounter())
    objective = Objective(four_wells, np.full(2, -5.0), np.full(2, 5.0), run.counter)
    drive(entry.method(objective, entry.options(), None), run, np.random.default_rng(seed))
    assert run.counter.point == pytest.approx(WELLS[2], abs=1e-4)


def test_a_grid_is_evenly_spaced_and_includes_the_bounds():
    assert sorted(map(tuple, visited("grid", samples=9, zooms=0))) == [
        (x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1)
    ]


def test_a_short_budget_makes_the_grid_coarser_not_narrower():
    assert len(np.unique(visited("grid", max_evaluations=100, zooms=0)[:, 1])) == 10


def test_a_grid_in_many_variables_stays_within_its_samples():
    assert len(visited("grid", 80, samples=100, zooms=0)) == 64


def test_random_points_are_uniform():
    points = visited("random", samples=4000, zooms=0)
    assert points.mean(axis=0) == pytest.approx(1 / 2, abs=0.02)
    assert points.var(axis=0) == pytest.approx(1 / 12, abs=0.005)


def test_a_random_walk_ends_in_short_steps_from_its_best_point():
    points = visited("random-walk", walkers=1)
    assert np.abs(points[-1] - points[(points[:-1] ** 2).sum(axis=1).argmin()]).max() < 1e-5


@pytest.mark.parametrize("local", LOCAL)
def test_multistart_takes_any_local_method_out_of_a_local_minimum(local):
    options = {"local": local, "runs": 4}
    result = minimize(
        lambda x: x**4 - 16 * x**2 + 5 * x, [2.7], "multistart", bounds=[(-5, 5)], options=options
    )
    assert result.x == pytest.approx([-2.903534], abs=1e-5)
