"""The contract that every minimiser keeps."""

import copy

import numpy as np
import pytest

from qground.optimize.driver import Run, Tally, drive
from qground.optimize.objective import Objective
from qground.optimize.registry import MINIMISERS

pytestmark = pytest.mark.parametrize("name", MINIMISERS)
LOW, HIGH = np.array([-1.0, 2.0]), np.array([1.0, 5.0])


def bowl(points):
    return ((points - [0.3, 4.0]) ** 2).sum(axis=1)


def minimise(name, function, run, seed=0, observe=None):
    entry = MINIMISERS[name]
    method = entry.method(Objective(function, LOW, HIGH, run.tally), entry.options(), None)
    return drive(method, run, np.random.default_rng(seed), observe=observe)


@pytest.mark.parametrize("budget", [1, 37, 1500])
def test_it_keeps_to_bounds_and_budget_and_returns_the_best_point_seen(name, budget):
    batches = []
    run = minimise(name, lambda points: batches.append(points.copy()) or bowl(points), Run(Tally(budget)))
    seen = np.concatenate(batches)
    assert len(seen) == run.tally.evaluations <= budget
    assert ((seen >= LOW) & (seen <= HIGH)).all()
    assert run.tally.point.tolist() == seen[bowl(seen).argmin()].tolist()


def test_a_copy_of_its_state_goes_on_to_the_same_end(name):
    copies = []
    whole = minimise(name, bowl, Run(Tally(3000)), observe=lambda run: copies.append(copy.deepcopy(run)))
    resumed = minimise(name, bowl, copies[len(copies) // 2], seed=99)
    assert resumed.tally.point.tolist() == whole.tally.point.tolist()


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf])
def test_it_survives_values_that_are_not_finite(name, fault):
    run = minimise(name, lambda points: np.where(points[:, 0] < 0.2, fault, bowl(points)), Run(Tally()))
    assert run.tally.point == pytest.approx([0.3, 4.0], abs=1e-3)


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan])
def test_it_stops_where_there_is_nothing_to_find(name, value):
    run = minimise(name, lambda points: np.full(len(points), value), Run(Tally(10**6)))
    assert run.stop == "finished"
