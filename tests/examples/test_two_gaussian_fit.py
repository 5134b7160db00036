import pytest
from scipy.optimize import least_squares

from examples.two_gaussian_fit import TRUTH, X, Y, main, model


def test_each_method_reaches_the_least_squares_minimum(tmp_path):
    exact = least_squares(lambda c: model(c, X) - Y, TRUTH)
    for result in main(tmp_path).values():
        assert result.fun == pytest.approx(2 * exact.cost, abs=1e-4)
        assert model(result.x, X) == pytest.approx(model(exact.x, X), abs=3e-3)
    assert (tmp_path / "two_gaussian_fit.png").stat().st_size
