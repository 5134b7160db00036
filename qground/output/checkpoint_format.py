"""Plain data as a NumPy .npz archive: one JSON tree, and the arrays that it points to.

Nothing is pickled. A dataclass is rebuilt field by field, and only if the reader has listed it.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import IO, Any, get_args, get_type_hints

import numpy as np
from numpy.lib.npyio import NpzFile

from qground.optimize.arrays import Array


def pack(file: IO[bytes], fingerprint: str, content: Any) -> None:
    """Write numbers, text, None, arrays, random generators, and lists, mappings and dataclasses of these."""
    arrays: dict[str, Any] = {}
    seen: dict[int, int] = {}  # what is held in two places is one object again when it is read

    def keep(array: Array) -> str:
        arrays[name := f"array{len(arrays)}"] = array
        return name

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic | complex):
            return {"scalar": keep(np.asarray(value))}
        if value is None or isinstance(value, int | float | str):
            return value
        if isinstance(value, tuple):
            return {"tuple": [encode(item) for item in value]}
        if id(value) in seen:
            return {"again": seen[id(value)]}
        node: dict[str, Any]
        if isinstance(value, np.ndarray):
            node = {"array": keep(value)}
        elif isinstance(value, list):
            node = {"list": [encode(item) for item in value]}
        elif isinstance(value, Mapping):
            node = {"mapping": [[encode(key), encode(item)] for key, item in value.items()]}
        elif isinstance(value, np.random.Generator):
            node = {"generator": value.bit_generator.state}
        elif is_dataclass(value):
            node = {_name(type(value)): {it.name: encode(getattr(value, it.name)) for it in fields(value)}}
        else:
            raise TypeError(f"it holds a {type(value).__name__}")
        seen[id(value)] = len(seen)
        return node

    texts = {"fingerprint": fingerprint, "tree": json.dumps(encode(content))}
    arrays |= {name: np.frombuffer(text.encode(), np.uint8) for name, text in texts.items()}
    np.savez(file, allow_pickle=False, **arrays)


def packed_fingerprint(file: IO[bytes]) -> str:
    with NpzFile(file, allow_pickle=False) as archive:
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
        if tag == "array":
            value: Any = archive[body]
        elif tag == "list":
            value = [decode(item) for item in body]
        elif tag == "mapping":
            value = {decode(key): decode(item) for key, item in body}
        elif tag == "generator":
            value = np.random.default_rng(0)
            value.bit_generator.state = body
        elif tag in known:
            value = known[tag](**{field: decode(part) for field, part in body.items()})
        else:
            raise ValueError(f"it holds a {tag}, which no field of a solver's state is declared to hold")
        seen.append(value)
        return value

    with NpzFile(file, allow_pickle=False) as archive:  # reading an array checks its checksum
        return decode(json.loads(archive["tree"].tobytes()))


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
