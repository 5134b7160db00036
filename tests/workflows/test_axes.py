import math

import pytest

from qground import InputError
from qground.workflows.sweep.axes import as_text, parse_variations, read_axes


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("101:401:4", [101, 201, 301, 401]),
        ("1:2:3", [1.0, 1.5, 2.0]),
        ("-pi:pi:3", [-math.pi, 0.0, math.pi]),
        ("0, pi/2", [0, math.pi / 2]),
        ("classic,tuned", ["classic", "tuned"]),
        ("true,false", [True, False]),
        ("[-5, 5],[-6, 6]", [[-5, 5], [-6, 6]]),
        ("max(x, 0),x^2", ["max(x, 0)", "x^2"]),
        ('"a:b,c","pi"', ["a:b,c", "pi"]),
    ],
)
def test_values_are_read_with_their_types_and_written_back(text, values):
    for given in (text, as_text(values)):
        read = read_axes({"key": given})["key"]
        assert read == values
        assert list(map(type, read)) == list(map(type, values))


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"a": "1:2"}, "START:STOP:COUNT"),
        ({"a": "1:nan:2"}, "finite"),
        ({"a": "0:1:0.1"}, "not the step"),
        ({"a": "0:1:0"}, "no values"),
        ({"a": "1,,2"}, "empty value"),
        ({"a": 3.0}, "no sequence"),
        ({}, "no key"),
        ({"a": "0:1:1e15"}, "million"),
        ({"a": range(10**30)}, "million"),
        ({"a": "0:1:1001", "b": "0:1:1000"}, "million"),
    ],
)
def test_bad_values_are_refused(vary, cause):
    with pytest.raises(InputError, match=cause):
        read_axes(vary)


def test_a_key_is_given_once_and_with_values():
    for variations in (["a=1", "a=2"], ["a"], ["=1"]):
        with pytest.raises(InputError, match="--vary"):
            parse_variations(variations)
