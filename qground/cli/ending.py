"""How a command that computes ends: its figures, and its exit status."""

from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from qground.cli.plot import write_figures
from qground.cli.terminal import Status, emit, note

if TYPE_CHECKING:
    from qground.output.result import Study
    from qground.workflows.solve.result import Result


def end(result: "Result | Study", path: str, *, interrupted: bool, plot: bool, silent: bool) -> NoReturn:
    """After the result has been saved at `path` and printed."""
    if interrupted or result.status == "interrupted":
        raise typer.Exit(Status.INTERRUPTED)
    if plot:
        for figure in write_figures(result, Path(path)):
            if not silent:
                emit(f"Figure: {figure}")
    raise typer.Exit(Status.OK if result.trusted else Status.UNTRUSTED)


def end_empty_handed() -> NoReturn:
    note("Interrupted before anything was found; nothing was saved.")
    raise typer.Exit(Status.INTERRUPTED) from None
