import math

import pytest

from qground.output.digits import with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-24.229077662566, 9.4e-4, "-24.2291 +- 0.0009 u"),
        (-24.229077662566, 9.6e-4, "-24.229 +- 0.001 u"),
        (-24.228139388124, 3e-11, "-24.22813938812 +- 3e-11 u"),
        (0.5, 2e-6, "0.500000 +- 2e-06 u"),
        (2.211347e-18, 4e-22, "2.2113e-18 +- 4e-22 u"),
        (123456.0, 300.0, "1.235e+5 +- 300 u"),
        (1e12 + 0.5, 1e-3, "1000000000000.500 +- 0.001 u"),
        (-1e-9, 0.02, "0.00 +- 0.02 u"),
        (0.25, math.inf, "0.25 u (error unknown)"),
    ],
)
def test_a_level_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error, "u") == text
