import numpy as np
import pytest

from qground.optimize.annealing.chain import Stage
from qground.optimize.annealing.options import AnnealingOptions
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.optimize.objective import Objective
from qground.optimize.registry import MINIMISERS


def anneal(function, variables, seed=0, **options):
    """The counter and the trace of a run in the box [-5, 5]."""
    counter, high = EvaluationCounter(), np.full(variables, 5.0)
    objective = Objective(function, -high, high, counter)
    method = MINIMISERS["anneal"].method(objective, AnnealingOptions(**options), None)
    return counter, method.trace(drive(method, Run(counter), np.random.default_rng(seed)).state)


def bowl(points):
    return (points**2).sum(axis=1)


def rastrigin(points):
    return (points**2 + 10 - 10 * np.cos(2 * np.pi * points)).sum(axis=1)


def rosenbrock(points):
    return (100 * (points[:, 1:] - points[:, :-1] ** 2) ** 2 + (1 - points[:, :-1]) ** 2).sum(axis=1)


@pytest.mark.parametrize(("function", "place"), [(rastrigin, 0), (rosenbrock, 1)])
def test_it_finds_the_global_minimum_from_bounds_alone(function, place):
    assert anneal(function, 4)[0].point == pytest.approx([place] * 4, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_deep_well_beats_three_wide_ones(seed):
    centres = np.array([[3, 3], [-3, 3], [3, -3], [-3.5, -2]])

    def wells(points):
        return -np.exp(-((points[:, None] - centres) ** 2).sum(axis=2) / [2, 2, 2, 0.2]) @ [1, 0.9, 0.8, 1.1]

    assert anneal(wells, 2, seed)[0].point == pytest.approx(centres[3], abs=1e-3)


@pytest.mark.parametrize("unit", [1e-300, 1e-30, 1e30])
def test_the_unit_of_the_objective_does_not_matter(unit):
    assert anneal(lambda points: unit * bowl(points), 2)[0].point == pytest.approx([0, 0], abs=1e-4)


def test_a_bowl_shows_equipartition():
    """In n variables <E> = n T / 2 and var(E) / T^2 = n / 2."""
    _, trace = anneal(bowl, 4, temperature=1.0, sweeps=100, cooling=0.9, freezing=0.05)
    temperature = trace["annealing/temperature"]
    assert temperature == pytest.approx(0.9 ** np.arange(temperature.size))
    assert np.mean((trace["annealing/mean_energy"] / temperature)[3:]) == pytest.approx(2, rel=0.06)
    assert np.mean(trace["annealing/specific_heat"][3:]) == pytest.approx(2, rel=0.12)
    assert np.mean(trace["annealing/acceptance"][3:]) == pytest.approx(0.3, abs=0.03)


def test_one_walker_is_enough_for_a_bowl():
    assert anneal(bowl, 2, walkers=1, sweeps=40)[0].point == pytest.approx([0, 0], abs=1e-3)


def test_the_variance_keeps_its_digits_beside_a_huge_mean():
    stage = Stage(temperature=2.0)
    stage.add(1e12 + np.array([1.0, 2.0]))
    stage.add(1e12 + np.array([3.0, 4.0, 5.0]))
    assert stage.mean_energy == 1e12 + 3
    assert stage.specific_heat == pytest.approx(2 / 2.0**2)
