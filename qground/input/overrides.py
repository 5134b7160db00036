"""Changing single keys of a document, as --set does."""

import datetime
import tomllib
from collections.abc import Mapping
from typing import Any

from qground.input.document import mentions, table
from qground.input.methods import default_methods
from qground.optimize.errors import InputError, suggestion
from qground.optimize.options import shown


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is read as TOML, or else is bare text."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f"--set {shown(setting)}: write KEY=VALUE, as in --set grid.points=2001.")
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return key, text
    return key, text if isinstance(value, datetime.date | datetime.time) else value


def apply_overrides(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A document with each dotted key set. What is changed is copied first; the rest is shared."""
    changed = dict(document)
    paths = [key_path(key) for key in overrides]
    for path, (key, value) in zip(paths, overrides.items(), strict=True):
        if path[0] == "methods" and not changed.get("methods"):
            # Tuning one of the default methods must not drop the others.
            changed["methods"] = {label: {} for label in default_methods(changed)}
        changed = _replaced(changed, path, value, key)
    for section, *names in paths:
        if section == "parameters" and names:
            _check_parameter(names[0], table(document, "parameters"), changed)
    return changed


def key_path(key: str) -> list[str]:
    """The parts of a dotted key. As in TOML, a part in quotes may hold dots."""
    path = [part.strip() for part in str(key).split(".")]
    if '"' in str(key) or "'" in str(key):
        try:
            path, nested = [], tomllib.loads(f"{key} = 0")
            while isinstance(nested, dict):
                ((part, nested),) = nested.items()
                path.append(part)
        except (ValueError, RecursionError):
            path = []
    if not (0 < len(path) <= 8 and all(path)):
        raise InputError(f"cannot set {shown(key)}: it is not a key. Write one such as grid.points.")
    return path


def _replaced(holder: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    part, *rest = path
    if holder is None or isinstance(holder, Mapping):
        holder = holder or {}
        return {**holder, part: _replaced(holder.get(part), rest, value, key)}
    if isinstance(holder, list | tuple) and part in map(str, range(len(holder))):
        items = list(holder)
        items[int(part)] = _replaced(items[int(part)], rest, value, key)
        return items
    raise InputError(f"cannot set {key}: {shown(holder)} has no part '{part}'. Set the whole value instead.")


def _check_parameter(name: str, declared: Mapping[str, Any], document: Mapping[str, Any]) -> None:
    """A misspelt parameter would otherwise be added, and change nothing."""
    if name not in declared and not mentions(document, name):
        fix = suggestion(name, map(str, declared)) if declared else "A kind's keys are potential.KEY."
        raise InputError(f"cannot set parameters.{name}: no formula uses that name. {fix}")
