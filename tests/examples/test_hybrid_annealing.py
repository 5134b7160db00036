import numpy as np
import pytest
from scipy.optimize import approx_fprime

from examples.hybrid_annealing import energy, gradient, main


def test_the_gradient_is_that_of_the_energy():
    x = np.linspace(-4, 3, 10)
    assert gradient(x) == pytest.approx(approx_fprime(x, lambda x: energy(x[None])[0]), abs=1e-5)


def test_only_hybrid_annealing_gets_below_a_millionth(tmp_path):
    finals = main(tmp_path, evaluations=10_000)
    assert np.sum(finals["hybrid, 20 leaps"] < 1e-6) >= 2
    assert min(finals["classical"].min(), finals["fast"].min()) > 1e-4
    assert np.median(finals["hybrid, 1 leap"]) > 1e-4
    assert (tmp_path / "hybrid_annealing.png").stat().st_size
