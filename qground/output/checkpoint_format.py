"""Plain data as a NumPy .npz archive: one JSON tree, and the arrays that it points to.

Nothing is pickled. A dataclass is rebuilt field by field, and only if the reader has listed it.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import IO, Any, get_args, get_type_hints

import numpy as np

from qground.optimize.arrays import Array


def pack(file: IO[bytes], fingerprint: str, content: Any) -> None:
    """Write numbers, text, None, arrays, random generators, and lists, mappings and dataclasses of these."""
    arrays: dict[str, Any] = {}
    seen: dict[int, int] = {}  # what is held in two places is one object again when it is read

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return {"scalar": keep(np.asarray(value))}
        if value is None or isinstance(value, int | float | str):
            return value
        if isinstance(value, tuple):
            return {"tuple": [encode(item) for item in value]}
        if id(value) in seen:
            return {"again": seen[id(value)]}
        node = describe(value)
        seen[id(value)] = len(seen)
        return node

    def describe(value: Any) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            return {"array": keep(value)}
        if isinstance(value, list):
            return {"list": [encode(item) for item in value]}
        if isinstance(value, Mapping):
            return {"mapping": [[encode(key), encode(item)] for key, item in value.items()]}
        if isinstance(value, np.random.Generator):
            return {"generator": value.bit_generator.state}
        parts = {field.name: encode(getattr(value, field.name)) for field in fields(value)}
        return {"dataclass": [_name(type(value)), parts]}

    def keep(array: Array) -> str:
        arrays[name := f"array{len(arrays)}"] = array
        return name

    tree = json.dumps(encode(content))
    np.savez(file, allow_pickle=False, fingerprint=_bytes(fingerprint), tree=_bytes(tree), **arrays)


def packed_fingerprint(file: IO[bytes]) -> str:
    with _archive(file) as archive:
        return archive["fingerprint"].tobytes().decode()


def unpack(file: IO[bytes], classes: Iterable[type]) -> Any:
    """What `pack` wrote. It may hold these dataclasses, and those that their fields are declared to hold."""
    known = _with_their_parts(classes)
    seen: list[Any] = []

    def decode(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        [(tag, body)] = node.items()
        if tag == "scalar":
            return archive[body][()]
        if tag == "tuple":
            return tuple(map(decode, body))
        if tag == "again":
            return seen[body]
        seen.append(value := rebuild(tag, body))
        return value

    def rebuild(tag: str, body: Any) -> Any:
        if tag == "array":
            return archive[body]
        if tag == "list":
            return [decode(item) for item in body]
        if tag == "mapping":
            return {decode(key): decode(item) for key, item in body}
        if tag == "generator":
            generator = np.random.default_rng(0)
            generator.bit_generator.state = body
            return generator
        name, parts = body
        if name not in known:
            raise ValueError(f"it holds a {name}, which is no state of qground's")
        return known[name](**{field: decode(part) for field, part in parts.items()})

    with _archive(file) as archive:
        return decode(json.loads(archive["tree"].tobytes()))


def _archive(file: IO[bytes]) -> np.lib.npyio.NpzFile:
    """Reading an array from it checks that array's checksum."""
    return np.lib.npyio.NpzFile(file, allow_pickle=False)


def _with_their_parts(classes: Iterable[type]) -> dict[str, type]:
    known: dict[str, type] = {}
    waiting: list[Any] = list(classes)
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        if isinstance(kind, type) and is_dataclass(kind) and _name(kind) not in known:
            known[_name(kind)] = kind
            waiting += [*get_type_hints(kind).values(), *kind.__subclasses__()]
    return known


def _name(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def _bytes(text: str) -> Array:
    return np.frombuffer(text.encode(), np.uint8)
