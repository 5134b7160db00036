"""Whether the kernels are compiled, and a way to run them uncompiled even so.

A module named *_kernels.py is Python with C types. The install compiles it with Cython, and Python then
imports the compiled file in its place. With no C compiler there is no such file, and the source runs.
"""

import os
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
SLOW = "Kernels run uncompiled, so this may be hundreds of times slower."
_told = False


class SourceFinder:
    """An import hook that passes over the compiled kernels."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not (name.startswith("qground.") and name.endswith("_kernels")):
            return None
        return spec_from_file_location(name, PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py"))


def use_sources() -> None:
    """Import each kernel from its source. QGROUND_UNCOMPILED=1 calls this as the package is imported."""
    sys.meta_path.insert(0, SourceFinder)


def uncompiled_kernels(package: Path = PACKAGE) -> list[str]:
    """The kernel modules that have no compiled file for this Python. None is imported."""
    names = []
    for _, folders, files in os.walk(package):
        folders[:] = [folder for folder in folders if folder != "__pycache__"]
        for name in (file.removesuffix(".py") for file in files if file.endswith("_kernels.py")):
            if not any(name + suffix in files for suffix in EXTENSION_SUFFIXES):
                names.append(name)
    return sorted(names)


def report_uncompiled(note: Callable[[str], None]) -> None:
    """Give a notice if any kernel runs uncompiled, but only on the first call in a process."""
    global _told
    if _told:
        return
    _told = True
    if SourceFinder in sys.meta_path:
        note(f"{SLOW} Unset QGROUND_UNCOMPILED to use the compiled ones.")
    elif uncompiled_kernels():
        note(f"{SLOW} Install a C compiler, and then qground again.")
