"""Compiling kernels with numba, cached on disk wherever that is possible.

A kernel and all that it calls live in one file, because numba's cache does not see edits elsewhere.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event


def kernel(function: Callable[..., Any]) -> Any:
    """numba.njit with a cache, or without one where no folder is writable."""
    flags: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **flags)(function)
    except RuntimeError:
        return numba.njit(**flags)(function)


def warm_up(exercise: Callable[[], object], announce: Callable[[str], None]) -> None:
    """Run `exercise`, which calls each kernel once, and announce it if anything has to be compiled."""

    class Announcer(event.Listener):
        said = False

        def on_start(self, event: object) -> None:
            if not self.said:
                self.said = True
                announce("Compiling kernels. This takes some seconds, on the first run only.")

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        exercise()
