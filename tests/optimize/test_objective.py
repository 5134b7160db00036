import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qground.optimize.driver import BudgetSpent, EvaluationCounter
from qground.optimize.objective import Objective


def first_variable(counter):
    return Objective(lambda points: points[:, 0], np.array([-1.0]), np.array([3.0]), counter)


def test_a_batch_past_the_budget_is_evaluated_as_far_as_it_goes():
    counter = EvaluationCounter(limit=2)
    with pytest.raises(BudgetSpent):
        first_variable(counter)(np.array([[2.0], [1.0], [0.0]]))
    assert (counter.evaluations, counter.value, counter.point) == (2, 1.0, [1.0])


def test_values_that_are_not_finite_are_never_the_best():
    counter = EvaluationCounter()
    values = first_variable(counter)(np.array([[np.nan], [-np.inf], [2.0], [np.inf]]))
    assert values.tolist() == [np.inf, np.inf, 2.0, np.inf]
    assert (counter.evaluations, counter.value) == (4, 2.0)


def test_reflection_mirrors_at_each_bound_and_leaves_the_inside_alone():
    points = np.array([[-1.5], [3.25], [8.0], [1e-30]])
    assert first_variable(EvaluationCounter()).reflect(points).ravel().tolist() == [-0.5, 2.75, 0.0, 1e-30]


@given(st.floats(-1e30, 1e30))
def test_reflection_ends_within_the_bounds(place):
    assert -1 <= first_variable(EvaluationCounter()).reflect(np.array([[place]])).item() <= 3
