"""Results go to standard output, all else to standard error. Lines are never wrapped or cut."""

import os
import sys
from enum import IntEnum
from typing import Literal, TextIO

import typer

from qground.optimize.errors import InputError


class Status(IntEnum):
    """Exit statuses."""

    OK = 0
    UNTRUSTED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def printable(text: str) -> str:
    """One line of a user's text, with control characters spelt out so that a terminal does not obey them."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def emit(text: str) -> None:
    """Print a result. A reader that has left, as `head` does, is no reason to stop."""
    failure = _write(sys.stdout, _lines(text))
    if failure and not isinstance(failure, BrokenPipeError):
        raise InputError(f"standard output cannot be written: {failure.strerror}. Send it elsewhere.")


def note(text: str) -> None:
    """Say what is going on."""
    _write(sys.stderr, _lines(text))


def complain(severity: Literal["warning", "error"], text: str) -> None:
    """Print a warning or an error, with colour on a terminal."""
    prefix = f"{severity}:"
    if is_watched() and not os.environ.get("NO_COLOR"):
        prefix = typer.style(prefix, fg="red" if severity == "error" else "yellow", bold=True)
    _write(sys.stderr, f"{prefix} {_lines(text)}")


def is_watched() -> bool:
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
