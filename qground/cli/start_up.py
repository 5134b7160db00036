"""Shorten the command's own process, most of which goes on imports. None of this applies to the library."""

import atexit
import gc
import os
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

# Allocations between collections. Collecting while the libraries load, and at exit, is much of a short run.
GARBAGE_THRESHOLD = 200_000
# SciPy's `from numpy import *` loads these, in a sixth of its time, and never uses them.
UNUSED_PARTS_OF_NUMPY = ("f2py", "testing")


def tune_process() -> None:
    gc.set_threshold(GARBAGE_THRESHOLD)
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # the search for them reads every package's files


def import_numpy() -> None:
    """Import NumPy, and leave its unused parts to be loaded when something first looks into them."""
    import numpy as np

    for part in UNUSED_PARTS_OF_NUMPY:
        name = f"numpy.{part}"
        if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, part, module)
