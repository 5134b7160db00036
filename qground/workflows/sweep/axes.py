"""The values that a sweep gives to a key: START:STOP:COUNT, A,B,C or a Python sequence."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from qground.input.document import plain
from qground.input.formula import Formula
from qground.input.overrides import parse_setting
from qground.optimize.errors import InputError, located
from qground.optimize.options import shown

MAX_POINTS = 1_000_000  # their arrays then take some hundreds of megabytes
LARGEST_END = 1e300  # of a range, so that its length does not overflow
EXACT_INTEGERS = 2**53  # a float holds every whole number below this
FORMS = "Write KEY=START:STOP:COUNT or KEY=A,B,C, as in potential.spring=1:4:7."
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


def parse_variations(variations: Iterable[str]) -> dict[str, str]:
    """Each KEY=VALUES of a command line, split in two."""
    given: dict[str, str] = {}
    for variation in variations:
        key, _, text = (part.strip() for part in variation.partition("="))
        if not (key and text):
            raise InputError(f"--vary {shown(variation)}: it needs a key and its values. {FORMS}")
        if key in given:
            raise InputError(f"--vary {key}: it is given twice. Give all of its values at once.")
        given[key] = text
    return given


def read_axes(vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not (isinstance(vary, Mapping) and vary):
        raise InputError('vary: no key is given. Map each to its values, as in {"potential.spring": [1, 4]}.')
    axes, room = {}, MAX_POINTS
    for key, given in vary.items():
        with located(f"--vary {key}"):
            axes[str(key)] = values = (
                _from_text(given, room) if isinstance(given, str) else _listed(given, room)
            )
        room //= len(values)
    return axes


def is_range(given: Any) -> bool:
    return isinstance(given, str) and len(_split(given, ",")) == 1 and len(_split(given, ":")) > 1


def as_text(values: Sequence[Any]) -> str:
    """What --vary reads back as these values."""
    return ",".join(map(_as_toml, plain(list(values))))


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{_as_toml(key)}={_as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{as_text(value)}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _listed(given: Any, room: int) -> list[Any]:
    try:
        count = len(given)
    except OverflowError:
        count = MAX_POINTS + 1
    except TypeError:
        raise InputError(f"{shown(given)} is no sequence of values. Give a list or an array.") from None
    _check_count(count, room)
    return [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in given]


def _from_text(text: str, room: int) -> list[Any]:
    if not is_range(text):
        if not all(items := _split(text, ",")):
            raise InputError(f"{shown(text)} has an empty value. {FORMS}")
        return _listed([_value(item) for item in items], room)
    parts = [_value(part) for part in _split(text, ":")]
    if len(parts) != 3 or not all(type(part) in (int, float) and abs(part) < LARGEST_END for part in parts):
        raise InputError(f"{shown(text)} is no range of finite numbers. {FORMS}")
    start, stop, count = parts
    if count != int(count):
        raise InputError(f"{shown(text)}: the last number is the count of points, not the step. {FORMS}")
    _check_count(count, room)
    values = np.linspace(float(start), float(stop), int(count))
    whole = (values == values.round()).all() and np.abs(values).max() < EXACT_INTEGERS
    return (values.astype(np.int64) if whole else values).tolist()


def _check_count(count: float, room: int) -> None:
    if count < 1:
        raise InputError("it has no values. Give at least one.")
    if count > room:
        raise InputError(f"the limit is a million ({MAX_POINTS:,}) points in a sweep. Ask for fewer values.")


def _value(text: str) -> Any:
    """As for --set, but a bare constant such as pi/2 becomes its number, so that the axis is numeric."""
    _, value = parse_setting(f"value={text}")
    if value == text:
        with suppress(InputError):
            number = Formula(text, {}).constant()
            return number if number is not None and math.isfinite(number) else text
    return value


def _split(text: str, separator: str) -> list[str]:
    """At the separators that are outside brackets and quotes."""
    if not re.search(r"""[][(){}"']""", text):
        return list(map(str.strip, text.split(separator)))
    cuts, depth = [-1], 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == separator and not depth:
            cuts.append(token.start())
    return [text[cut + 1 : end].strip() for cut, end in zip(cuts, [*cuts[1:], len(text)], strict=True)]
