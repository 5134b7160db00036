"""Shorten the command's own process, most of which goes on imports. None of this applies to the library."""

import atexit
import gc
import os
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

from qground.input.memory import in_units, room_under_ulimits
from qground.optimize.errors import InputError

# Allocations between collections. Collecting while the libraries load, and at exit, is much of a short run.
GARBAGE_THRESHOLD = 200_000
# SciPy's `from numpy import *` loads these, in a sixth of its time, and never uses them.
UNUSED_PARTS_OF_NUMPY = ("f2py", "testing")
# What a small run takes of each ulimit, and what each further thread of BLAS reserves. These are measured.
LIBRARY_BYTES = {"-v": 300e6, "-d": 200e6}
BYTES_PER_THREAD = 85e6
THREADS_SHARE = 0.25  # of the room that the libraries leave; the rest is for the problem


def tune_process() -> None:
    gc.set_threshold(GARBAGE_THRESHOLD)
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search for them reads every package's files


def import_numpy() -> None:
    """Import NumPy, and leave its unused parts to be loaded when something first looks into them."""
    if "numpy" not in sys.modules:
        _fit_libraries_to_ulimits()
    import numpy as np

    for part in UNUSED_PARTS_OF_NUMPY:
        name = f"numpy.{part}"
        if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, part, module)


def _fit_libraries_to_ulimits() -> None:
    """OpenBLAS reserves memory for each core as it loads, and hangs or ends the process if it gets none."""
    spare = {flag: room - LIBRARY_BYTES[flag] for flag, room in room_under_ulimits().items()}
    if not spare:
        return
    flag = min(spare, key=spare.__getitem__)
    if spare[flag] < 0:
        raise InputError(
            f"ulimit {flag}: it leaves too little memory to load NumPy and SciPy. "
            f"Raise it by {in_units(max(-spare[flag], 1e6))} or more."
        )
    threads = 1 + int(THREADS_SHARE * spare[flag] / BYTES_PER_THREAD)
    asked = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    if threads < ((asked.isdecimal() and int(asked)) or os.cpu_count() or 1):
        os.environ["OPENBLAS_NUM_THREADS"] = str(threads)
