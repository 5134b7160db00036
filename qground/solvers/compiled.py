"""Compiling kernels with numba, cached on disk wherever that is possible.

A kernel and all that it calls live in one file, because numba's cache does not see edits elsewhere.
"""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """numba.njit with a cache, or without one where no folder is writable."""
    flags: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **flags)(function)
    except RuntimeError:
        return numba.njit(**flags)(function)
