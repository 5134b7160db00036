import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qground.optimize.driver import BudgetSpent, Tally
from qground.optimize.objective import Objective


def first_variable(tally):
    return Objective(lambda points: points[:, 0], np.array([-1.0]), np.array([3.0]), tally)


def test_a_batch_past_the_budget_is_evaluated_as_far_as_it_goes():
    tally = Tally(limit=2)
    with pytest.raises(BudgetSpent):
        first_variable(tally)(np.array([[2.0], [1.0], [0.0]]))
    assert (tally.evaluations, tally.value, tally.point) == (2, 1.0, [1.0])


def test_values_that_are_not_finite_are_never_the_best():
    tally = Tally()
    values = first_variable(tally)(np.array([[np.nan], [-np.inf], [2.0], [np.inf]]))
    assert values.tolist() == [np.inf, np.inf, 2.0, np.inf]
    assert (tally.evaluations, tally.value) == (4, 2.0)


def test_reflection_mirrors_at_each_bound_and_leaves_the_inside_alone():
    points = np.array([[-1.5], [3.25], [8.0], [1e-30]])
    assert first_variable(Tally()).reflect(points).ravel().tolist() == [-0.5, 2.75, 0.0, 1e-30]


@given(st.floats(-1e30, 1e30))
def test_reflection_ends_within_the_bounds(place):
    assert -1 <= first_variable(Tally()).reflect(np.array([[place]])).item() <= 3
