"""Ctrl-C and SIGTERM stop the search, but never the saving of what it found."""

import math
import signal
import sys
from time import monotonic
from types import FrameType, TracebackType
from typing import Any, Self

PATIENCE = 2.0  # seconds; signals often come in pairs, and the second must not cut the winding up
GRACE = 1.0  # seconds that a patient interrupt waits for the next `check`


class Interrupts:
    """Inside this context either signal raises KeyboardInterrupt and sets `requested`.

    The flag is needed because compiled code, and the compiler, can swallow the exception.
    If `patient`, then once `check` is being called a signal waits a moment for the next call: there
    the work is between two steps, and whole enough for a checkpoint.
    """

    def __init__(self, *, patient: bool = False) -> None:
        self.requested = False
        self._patient = patient and hasattr(signal, "setitimer")
        self._checked = self._waiting = False
        self._deaf_until = -math.inf

    def __enter__(self) -> Self:
        self._handlers = {each: signal.signal(each, self._handle) for each in (signal.SIGINT, signal.SIGTERM)}
        self._report_unraisable, sys.unraisablehook = sys.unraisablehook, self._hide_swallowed
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stop_waiting()
        sys.unraisablehook = self._report_unraisable
        for each, handler in self._handlers.items():
            signal.signal(each, handler)
        if self.requested and isinstance(error, ImportError | RuntimeError | SystemError):
            raise KeyboardInterrupt from error  # what an import or a compilation makes of being cut short

    def check(self) -> None:
        """Raise an interrupt that is waiting, or that was swallowed."""
        self._checked = True
        if self.requested:
            self._stop_waiting()
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From now on a signal only sets the flag."""
        self._deaf_until = math.inf
        self._stop_waiting()

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.requested = True
        if monotonic() < self._deaf_until:
            return
        self._deaf_until = monotonic() + PATIENCE
        if not (self._patient and self._checked):
            raise KeyboardInterrupt
        self._handlers.setdefault(signal.SIGALRM, signal.signal(signal.SIGALRM, signal.default_int_handler))
        self._waiting = True
        signal.setitimer(signal.ITIMER_REAL, GRACE)

    def _stop_waiting(self) -> None:
        if self._waiting:
            signal.setitimer(signal.ITIMER_REAL, 0)
            self._waiting = False

    def _hide_swallowed(self, unraisable: Any) -> None:
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            self._report_unraisable(unraisable)
