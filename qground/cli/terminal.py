"""Printing, exit statuses and signals. Results go to standard output, and all else to standard error."""

import errno
import math
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from time import monotonic
from typing import Any, Literal, Self, TextIO

import typer

from qground.optimize.errors import InputError
from qground.output.blocks import printable

REPEAT_SECONDS = 2.0  # signals often come in pairs, and the second must not cut the winding up
WAIT_SECONDS = 1.0  # how long a signal waits for the end of a step
FAILED_WRITES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)


class Status(IntEnum):
    """Exit statuses."""

    OK = 0
    UNTRUSTED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def emit(text: str) -> None:
    """Print a result. A reader that has left, as `head` does, is no reason to stop."""
    failure = _write(sys.stdout, _lines(text))
    if failure and not isinstance(failure, BrokenPipeError):
        raise _unwritable(failure)


@contextmanager
def explaining_output_errors() -> Iterator[None]:
    """Typer prints help and usage errors itself. Treat its failure to write as `emit` would."""
    try:
        yield
    except OSError as error:
        if error.filename or error.errno not in FAILED_WRITES:
            raise
        _write(sys.stdout, "")  # this drops what could not be flushed
        raise _unwritable(error) from None


def _unwritable(error: OSError) -> InputError:
    return InputError(f"standard output cannot be written: {error.strerror}. Send it elsewhere.")


def note(text: str) -> None:
    """Say what is going on."""
    _write(sys.stderr, _lines(text))


def complain(severity: Literal["warning", "error"], text: str) -> None:
    """Print a warning or an error, with colour on a terminal."""
    prefix = f"{severity}:"
    if is_interactive() and not os.environ.get("NO_COLOR"):
        prefix = typer.style(prefix, fg="red" if severity == "error" else "yellow", bold=True)
    _write(sys.stderr, f"{prefix} {_lines(text)}")


def is_interactive() -> bool:
    """Whether standard error is a terminal that can redraw a line."""
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _lines(text: str) -> str:
    return "".join(f"{printable(line)}\n" for line in text.split("\n"))


def _write(stream: TextIO | None, text: str) -> OSError | None:
    if stream is None:  # the process was started with it closed
        return None
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would report that failure too.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        return error
    return None


class Interrupts:
    """In this context Ctrl-C and SIGTERM set `requested` and raise KeyboardInterrupt, until `hold` is called.

    The flag is needed because compiled code can swallow the exception.
    Once `check` is being called a signal waits a moment for the next call: there
    the work is between two steps, and whole enough for a checkpoint.
    """

    def __init__(self) -> None:
        self.requested = False
        self._checked = self._waiting = False
        self._ignored_until = -math.inf

    def __enter__(self) -> Self:
        self._handlers = {each: signal.signal(each, self._handle) for each in (signal.SIGINT, signal.SIGTERM)}
        self._report_unraisable, sys.unraisablehook = sys.unraisablehook, self._hide_swallowed
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: object) -> None:
        self._stop_waiting()
        sys.unraisablehook = self._report_unraisable
        for each, handler in self._handlers.items():
            signal.signal(each, handler)
        if self.requested and isinstance(error, ImportError | RuntimeError | SystemError):
            raise KeyboardInterrupt from error  # what an import makes of being cut short

    def check(self) -> None:
        """Raise an interrupt that is waiting, or that was swallowed."""
        self._checked = True
        if self.requested:
            self._stop_waiting()
            raise KeyboardInterrupt

    def hold(self) -> None:
        """From now on a signal only sets the flag."""
        self._ignored_until = math.inf
        self._stop_waiting()

    def _handle(self, number: int, frame: object) -> None:
        self.requested = True
        if monotonic() < self._ignored_until:
            return
        self._ignored_until = monotonic() + REPEAT_SECONDS
        if not (self._checked and hasattr(signal, "setitimer")):
            raise KeyboardInterrupt
        self._handlers.setdefault(signal.SIGALRM, signal.signal(signal.SIGALRM, signal.default_int_handler))
        self._waiting = True
        signal.setitimer(signal.ITIMER_REAL, WAIT_SECONDS)

    def _stop_waiting(self) -> None:
        if self._waiting:
            signal.setitimer(signal.ITIMER_REAL, 0)
            self._waiting = False

    def _hide_swallowed(self, unraisable: Any) -> None:
        if not isinstance(unraisable.exc_value, KeyboardInterrupt):
            self._report_unraisable(unraisable)
