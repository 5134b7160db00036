"""The contract that every minimiser keeps."""

import copy

import numpy as np
import pytest

from qground.optimize import minimize
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.optimize.evolution import EVOLUTION
from qground.optimize.objective import Objective
from qground.optimize.registry import MINIMISERS

pytestmark = pytest.mark.parametrize("name", MINIMISERS)
BOUNDS = np.array([[-1.0, 1.0], [2.0, 5.0]])


def bowl(x):
    return (x[0] - 0.5) ** 2 + (x[1] - 4) ** 2


@pytest.mark.parametrize(("budget", "x0"), [(1, None), (37, [-1, 5]), (1500, None)])
@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf])
def test_the_contract(name, budget, x0, fault):
    seen = []

    def f(x):
        """Its minimum is beyond a bound, and it is not finite in a strip."""
        seen.append((fault if -0.6 < x[0] < -0.3 else bowl(x - [0, 2]), *x))
        return seen[-1][0]

    def run():
        return minimize(f, x0, name, bounds=BOUNDS, seed=3, options={"max_evaluations": budget})

    result, first = run(), np.array(seen)
    values, points = np.where(np.isfinite(first[:, 0]), first[:, 0], np.inf), first[:, 1:]
    assert result.nfev == len(seen) <= budget
    assert ((points >= BOUNDS[:, 0]) & (points <= BOUNDS[:, 1])).all()
    assert result.fun == values.min()
    assert result.fun == np.inf or result.x.tolist() == points[values.argmin()].tolist()
    assert budget > 1 or not result.success
    assert "nfev" in repr(result)
    seen.clear()
    run()
    np.testing.assert_array_equal(seen, first)


def driven(name, function, run, seed=0, observe=None):
    """Over whole batches, which is quicker than `minimize`."""
    entry = MINIMISERS[name]
    objective = Objective(lambda points: function(points.T), *BOUNDS.T, run.counter)
    return drive(
        entry.method(objective, entry.options(), None), run, np.random.default_rng(seed), observe=observe
    )


def test_a_copy_of_its_state_continues_to_the_same_result(name):
    copies = []

    def keep_the_second_state(run):
        if len(copies) < 2:
            copies.append(copy.deepcopy(run))

    whole = driven(
        name, bowl, Run(EvaluationCounter(3000 + 22_000 * (name in EVOLUTION))), 0, keep_the_second_state
    )
    assert driven(name, bowl, copies[-1], seed=99).counter.point.tolist() == whole.counter.point.tolist()


def test_it_finds_the_minimum_when_most_values_are_not_finite(name):
    run = driven(name, lambda x: np.where(x[0] < 0.2, np.nan, bowl(x)), Run(EvaluationCounter()))
    assert run.counter.point == pytest.approx([0.5, 4.0], abs=0.02)


def test_it_needs_no_bounds(name):
    result = minimize(bowl, [0, 3], name, options={"max_evaluations": 3000})
    assert result.x == pytest.approx([0.5, 4.0], abs=0.5)


def test_it_keeps_to_its_time(name):
    result = minimize(bowl, None, name, bounds=BOUNDS, options={"max_seconds": 1e-9})
    assert (result.nfev, result.success) == (1, False)
    assert "max_seconds" in result.message


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan])
def test_it_stops_where_there_is_nothing_to_find(name, value):
    assert (
        driven(name, lambda x: np.full(x.shape[1], value), Run(EvaluationCounter(10**6))).stop == "finished"
    )
