"""An input file as a plain dict, and plain values for writing one."""

import codecs
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qground.config.limits import MAX_INPUT_BYTES
from qground.errors import InputError, located, suggestion
from qground.options import shown

START = "`qground init` lists examples to start from."


def read_document(path: str) -> dict[str, Any]:
    """The tables of a TOML file, not yet validated."""
    with located(path):
        text = _decode(_read_bytes(path))
        try:
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(_toml_fault(error, text)) from None
        if not document:
            raise InputError(f"the file is empty. It needs a [potential] and a [system] domain. {START}")
        return document


def _read_bytes(path: str) -> bytes:
    if os.path.isdir(path):
        raise InputError("this is a folder. Name a TOML file in it.")
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_INPUT_BYTES + 1)
    except FileNotFoundError:
        hint = suggestion(path, map(str, Path(path).parent.glob("*.toml")))
        raise InputError(f"there is no such file. {hint if hint.startswith('Did') else START}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"the file can't be read ({cause}). Check its path and permissions.") from None
    if content.startswith(b"\x89HDF"):
        raise InputError("this is an HDF5 file, not an input. `qground show` reads results.")
    if len(content) > MAX_INPUT_BYTES:
        raise InputError("the file is larger than the limit of 1 MB. Check that it is the TOML input.")
    return content


def _decode(content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if b"\0" in content and not wide:
        raise InputError("this is a binary file. An input is TOML text.")
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the input as TOML, in UTF-8.") from None


def _toml_fault(error: Exception, text: str) -> str:
    if isinstance(error, RecursionError):
        return "not valid TOML: its brackets are nested too deeply. No key needs more than two levels."
    lines = text.rstrip().split("\n")
    number = re.search(r"at line (\d+)", str(error))
    line = lines[min(int(number[1]), len(lines)) - 1 if number else -1].strip()
    if "twice" in str(error) or "overwrite" in str(error):
        mend = "Give each key and each table once."
    elif re.search("[\u2018\u2019\u201c\u201d\u2212]", line):
        mend = 'Replace curly quotes and the Unicode minus by plain " and -.'
    else:
        mend = "Write key = value, with text and formulas in quotes, numbers as 0.5, and brackets closed."
    return f"not valid TOML: {error}: {shown(line)}. {mend}"


def table(document: Mapping[str, Any], name: str, place: str = "") -> Mapping[str, Any]:
    """A sub-table, which is empty if it was left out."""
    found = document.get(name)
    if found is None:
        return {}
    if not isinstance(found, Mapping):
        place = place or f"[{name}]"
        raise InputError(f"{place} = {shown(found)}: it should be a table. Write {place}, and keys below it.")
    return found


def mentions(value: Any, name: str) -> bool:
    """Whether any formula in a document could refer to this name."""
    if isinstance(value, Mapping):
        return any(mentions(item, name) for key, item in value.items() if key != "title")
    if isinstance(value, list | tuple):
        return any(mentions(item, name) for item in value)
    return isinstance(value, str) and name in re.findall(r"\w+", value)


def plain(value: Any) -> Any:
    """A validated value as TOML can hold it. A Python function is only named."""
    if type(value) in (float, int, str, bool):
        return value
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if callable(value):
        return f"<Python function {getattr(value, '__name__', type(value).__name__).strip('<>')}>"
    return str(value)
