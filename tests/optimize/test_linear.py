import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from qground import InputError
from qground.optimize import logdet, solve_linear
from qground.optimize.linear import RULES


def positive_definite(size, condition, dtype=float):
    rng = np.random.default_rng(size)
    noise = rng.standard_normal((size, size * np.dtype(dtype).itemsize // 8)).view(dtype)
    axes = np.linalg.qr(noise).Q
    return axes * np.geomspace(1, condition, size) @ axes.conj().T


def chain(size):
    """Its determinant is sinh((n + 1) a) / sinh(a), with 2 cosh(a) = 3."""
    return sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(size, size), format="csr")


@pytest.mark.parametrize("method", RULES)
class TestEveryRule:
    @pytest.mark.parametrize("dtype", [float, complex])
    def test_it_needs_only_products_and_any_units(self, method, dtype):
        matrix, b = 1e-100 * positive_definite(12, 30, dtype), 1e-200 * np.arange(12)
        result = solve_linear(lambda v: matrix @ v, b, method=method)
        assert result.success
        np.testing.assert_allclose(result.x, np.linalg.solve(matrix, b), rtol=1e-6)

    @pytest.mark.parametrize("shape", [(9, 3), (3, 3)])
    def test_a_general_matrix_goes_by_least_squares(self, method, shape):
        matrix, b = np.random.default_rng(1).standard_normal(shape), np.arange(shape[0])
        assert solve_linear(matrix, b, method=method).x == pytest.approx(
            np.linalg.lstsq(matrix, b)[0], abs=1e-6
        )


@pytest.mark.parametrize("method", ["conjugate-directions", "conjugate-gradients"])
def test_conjugate_directions_are_a_orthogonal_and_end_in_n_steps(method):
    matrix = positive_definite(6, 10)
    result = solve_linear(matrix, np.ones(6), method=method, keep=True)
    products = result.directions @ matrix @ result.directions.T
    sizes = np.sqrt(products.diagonal())
    assert products / sizes / sizes[:, None] == pytest.approx(np.eye(6), abs=1e-9)


def test_an_indefinite_matrix_is_refused_with_the_fix():
    with pytest.raises(InputError, match="least_squares=True"):
        solve_linear([[1, 0], [0, -2]], [1, 1])
    assert solve_linear([[1, 0], [0, -2]], [1, 1], least_squares=True).x == pytest.approx([1, -0.5])


def test_too_few_iterations_are_no_success():
    assert not solve_linear(chain(50), np.ones(50), max_iterations=2).success


@pytest.mark.parametrize("scale", [1e-20, 1.0])
def test_the_stated_error_of_logdet_is_its_scatter(scale):
    matrix = scale * positive_definite(30, 100)
    values, errors = np.array([logdet(matrix, probes=8, seed=seed) for seed in range(30)]).T
    misses = (values - np.linalg.slogdet(matrix).logabsdet) / errors
    assert 0.7 < np.sqrt(np.mean(misses**2)) < 1.6


@pytest.mark.parametrize(("iterations", "most"), [(1000, 1e-5), (10, 1e3)])
def test_without_scatter_the_error_still_covers_the_quadrature_and_the_solves(iterations, most):
    levels = np.geomspace(1e-2, 1e3, 60)
    value, error = logdet(lambda v: levels * v, probes=8, max_iterations=iterations, size=60)
    assert abs(value - np.log(levels).sum()) <= error < most


def test_logdet_stores_only_a_few_vectors():
    size, a = 10**6, np.arccosh(1.5)
    matrix = chain(size)
    tracemalloc.start()
    value, error = logdet(matrix, probes=4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(value - ((size + 1) * a - np.log(2 * np.sinh(a)))) < 4 * error < 0.01 * value
    assert peak < 12 * 8 * size


@pytest.mark.parametrize("matrix", [[[1, 2], [0, 1]], [[1, 0], [0, -1]], [[1, 0]], [[np.nan]], "text"])
def test_logdet_refuses_what_has_no_logarithm(matrix):
    with pytest.raises(InputError, match="matrix"):
        logdet(matrix)


def test_logdet_of_a_small_matrix_is_exact():
    value, error = logdet([[2.0, 1.0], [1.0, 2.0]], probes=2)
    assert abs(value - np.log(3)) <= error < 1e-6


def test_the_stated_error_of_logdet_holds_with_two_probes():
    matrix = positive_definite(30, 100)
    values, errors = np.array([logdet(matrix, probes=2, seed=seed) for seed in range(60)]).T
    misses = (values - np.linalg.slogdet(matrix).logabsdet) / errors
    assert 0.6 < np.sqrt(np.mean(misses**2)) < 1.3
