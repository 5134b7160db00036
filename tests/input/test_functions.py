import math

import numpy as np
import pytest

from qground import InputError
from qground.input.functions import PythonFunction


def in_place(x):
    x -= 1
    return x**2


@pytest.mark.parametrize("points", [1, 2, 40])
@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (math.exp, np.exp),
        (lambda x: 0 if x < 0 else x / 2, lambda x: np.maximum(x, 0) / 2),
        (lambda x: 3, lambda x: np.full(x.shape, 3)),
        (lambda x: x, lambda x: x),
        (lambda x: x > 0, lambda x: 1.0 * (x > 0)),
        (lambda x: np.sum((x - np.array([1, -1])) ** 2), lambda x: 2 * x**2 + 2),
        (np.linalg.norm, np.abs),
        (in_place, lambda x: (x - 1) ** 2),
    ],
)
def test_any_real_function_gives_its_values_and_leaves_x_alone(function, expected, points):
    x = np.linspace(-1, 2, points)
    values = PythonFunction(function, "[potential]")(x)
    assert values.dtype == float
    assert values == pytest.approx(expected(np.linspace(-1, 2, points)))
    values[:] = np.nan
    assert x.tolist() == np.linspace(-1, 2, points).tolist()


def test_a_vectorised_function_is_called_once_and_nothing_is_copied():
    x, answer, seen = np.arange(5.0), np.ones(5), []
    assert PythonFunction(lambda x: seen.append(x) or answer, "")(x) is answer
    assert [np.shares_memory(given, x) for given in seen] == [True]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: 1j * x, "complex"),
        (lambda x: x[1:], r"shape \(3,\)"),
        (lambda x: None, "returned None"),
        (lambda x: "x", "returned 'x'"),
        (lambda x: int("one"), "ValueError.* at x = -1"),
        (lambda: 0, "TypeError"),
    ],
)
def test_a_faulty_function_is_an_input_error(function, message):
    with pytest.raises(InputError, match=rf"^\[potential\]: the Python function .*{message}"):
        PythonFunction(function, "[potential]")(np.linspace(-1, 2, 4))
