"""The local methods: their accuracy, and the property that defines each one."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from scipy.spatial.distance import pdist

from qground.optimize import minimize
from qground.optimize.driver import EvaluationCounter
from qground.optimize.line import SEARCHES
from qground.optimize.local import LOCAL
from qground.optimize.local.descent import fletcher_reeves, polak_ribiere
from qground.optimize.objective import Objective

CENTRE = np.array([0.3, -2.0])
HESSIAN = np.array([[13.0, 9.0], [9.0, 8.0]])  # a tilted bowl, with curvatures 1.2 and 20


def bowl(x):
    return (x - CENTRE) @ HESSIAN @ (x - CENTRE) / 2 + 5


def begin(name, f=bowl, x0=(3.0, 1.0), **options):
    far = np.full(len(x0), np.inf)
    objective = Objective(lambda points: np.array([f(x) for x in points]), -far, far, EvaluationCounter())
    method = LOCAL[name].method(objective, LOCAL[name].options(**options), np.array([x0]))
    return method, method.start(np.random.default_rng(0))


def path(name, steps, **keywords):
    method, state = begin(name, **keywords)
    return np.array([state.points[-1]] + [method.step(state).points[-1] for _ in range(steps)])


@pytest.mark.parametrize("name", LOCAL)
class TestEveryLocalMethod:
    def test_reaches_the_bottom_of_a_bowl(self, name):
        result = minimize(bowl, [3, 1], name)
        assert result.success
        assert result.x == pytest.approx(CENTRE, abs=1e-6)

    def test_works_in_si_units(self, name):
        result = minimize(lambda x: 1e-20 * bowl(1e10 * x), None, name, bounds=[(-5e-10, 5e-10)] * 2)
        assert 1e10 * result.x == pytest.approx(CENTRE, abs=1e-6)

    def test_slides_along_a_bound(self, name):
        result = minimize(
            lambda x: (x[0] - 3) ** 2 + 2 * (x[1] - x[0] / 2) ** 2, [0, -0.9], name, bounds=[(-1, 1)] * 2
        )
        assert result.x == pytest.approx([1, 0.5], abs=1e-6)

    def test_leaves_the_corner_where_it_starts(self, name):
        assert minimize(bowl, [0.31, 9], name, bounds=[(None, 0.31), (-3, 0)]).x == pytest.approx(
            CENTRE, abs=1e-6
        )

    def test_reports_failure_if_f_has_no_lower_bound(self, name):
        assert not minimize(np.sum, [0, 0], name, options={"iterations": 300}).success

    def test_a_loose_tolerance_saves_work(self, name):
        loose, tight = (
            minimize(lambda x: (x[0] + x[1] / 9) ** 4 + x[1] ** 4, [3, 1], name, tol=tol)
            for tol in (1e-3, 1e-20)
        )
        assert loose.nfev < tight.nfev


@pytest.mark.parametrize("name", ["fletcher-reeves", "polak-ribiere", "newton", "nelder-mead"])
@pytest.mark.parametrize("jac", [None, rosen_der])
def test_rosenbrocks_valley(name, jac):
    result = minimize(rosen, [-1.2, 1], name, jac=jac)
    assert result.x == pytest.approx([1, 1], abs=1e-6)
    assert result.nfev < 1000


@pytest.mark.parametrize("line_search", SEARCHES)
def test_steepest_descent_turns_by_right_angles(line_search):
    first, second = np.diff(path("steepest-descent", 2, line_search=line_search), axis=0)
    assert first @ second / np.linalg.norm(first) / np.linalg.norm(second) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("name", ["fletcher-reeves", "polak-ribiere"])
def test_conjugate_gradients_solve_a_bowl_in_two_lines(name):
    assert path(name, 2)[-1] == pytest.approx(CENTRE, abs=1e-6)


def test_the_two_betas_differ_where_gradients_are_not_orthogonal():
    gradient, previous = np.array([1.0, 2.0]), np.array([2.0, 0.0])
    assert (fletcher_reeves(gradient, previous), polak_ribiere(gradient, previous)) == (5 / 4, 3 / 4)


def test_newton_solves_a_bowl_in_one_line():
    assert path("newton", 1)[-1] == pytest.approx(CENTRE, abs=1e-4)


def test_newton_goes_down_from_near_a_maximum():
    result = minimize(lambda x: np.sum((x**2 - 1) ** 2), [0.1, -0.1], "newton")
    assert result.x == pytest.approx([1, -1], abs=1e-7)


def test_a_coordinate_sweep_is_a_gauss_seidel_step():
    y = CENTRE[1] - 9 / 8 * (-9 / 13 * 3)
    assert path("coordinate", 1)[-1] == pytest.approx([CENTRE[0] - 9 / 13 * 3, y], abs=1e-6)


def test_the_simplex_stays_regular_and_shrinks_by_halves():
    method, state = begin("simplex", f=lambda x: x @ x, x0=(1.0, 0.5, 0.2))
    for _ in range(3):
        method.step(state)
    edges = pdist(state.memory.vertices)
    halvings = np.log2(0.1 * np.sqrt(2) / edges)
    assert halvings == pytest.approx(round(halvings[0]))
    assert halvings[0] > 0.5


def test_a_cold_particle_keeps_the_velocity_that_friction_leaves():
    """On an even slope v = (1 - gamma) v + mu F, and mu grows by 1.2 in each step."""
    steps = np.diff(
        path("damped-dynamics", 3, f=lambda x: -x[0], x0=(0.0,), temperature=0, friction=0.5)[:, 0]
    )
    assert steps == pytest.approx([0.01, 0.005 + 0.012, 0.0085 + 0.0144])
