"""Ctrl-C and SIGTERM stop the search, but never the saving of what it found."""

import math
import signal
import sys
from time import monotonic
from types import FrameType, TracebackType
from typing import Any, Self

PATIENCE = 2.0  # seconds; signals often come in pairs, and the second must not cut the winding up


class Interrupts:
    """Inside this context either signal raises KeyboardInterrupt and sets `requested`.

    The flag is needed because compiled code, and the compiler, can swallow the exception.
    """

    def __init__(self) -> None:
        self.requested = False
        self._deaf_until = -math.inf

    def __enter__(self) -> Self:
        self._handlers = {each: signal.signal(each, self._handle) for each in (signal.SIGINT, signal.SIGTERM)}
        self._report_unraisable, sys.unraisablehook = sys.unraisablehook, self._hide_swallowed
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        sys.unraisablehook = self._report_unraisable
        for each, handler in self._handlers.items():
            signal.signal(each, handler)
        if self.requested and isinstance(error, ImportError | RuntimeError | SystemError):
            raise KeyboardInterrupt from error  # what an import or a compilation makes of being cut short

    def check(self) -> None:
        """Raise the interrupt again, in case it was swallowed."""
        if self.requested:
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From now on a signal only sets the flag."""
        self._deaf_until = math.inf

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.requested = True
        if monotonic() >= self._deaf_until:
            self._deaf_until = monotonic() + PATIENCE
            raise KeyboardInterrupt

    def _hide_swallowed(self, unraisable: Any) -> None:
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            self._report_unraisable(unraisable)
