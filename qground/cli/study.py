"""What `compare` and `sweep` share: from a plan to a saved study, its summary and an exit status."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from qground.cli.interrupts import Interrupts
from qground.cli.plot import write_figures
from qground.cli.show import print_result
from qground.cli.terminal import Status, emit, note

if TYPE_CHECKING:
    from qground.studies.plan import Plan


def run_study(
    make_plan: Callable[[dict[str, Any]], "Plan"],
    settings: list[str] | None,
    venue: tuple[int, str | None, str, bool, bool],
    *,
    plot: bool,
    json: bool,
    quiet: bool,
) -> None:
    """`make_plan` takes the overrides, and `venue` holds the fields of a Venue."""
    try:
        with Interrupts() as interrupts:
            from qground.cli.study_progress import watching_study
            from qground.config import parse_setting
            from qground.studies.conduct import Conductor, Venue

            place, plan = Venue(*venue), make_plan(dict(map(parse_setting, settings or [])))
            with watching_study(interrupts, quiet=quiet) as watcher:
                conductor = Conductor(plan, place, watcher)
                study = conductor.run()
            try:
                study = conductor.save(study)
            finally:  # even if the disk is full, the numbers are worth having
                print_result(study, json=json, quiet=quiet)
    except KeyboardInterrupt:
        note("Interrupted before anything was found; nothing was saved.")
        raise typer.Exit(Status.INTERRUPTED) from None

    if interrupts.requested or study.status == "interrupted":
        raise typer.Exit(Status.INTERRUPTED)
    if plot:
        for figure in write_figures(study, Path(str(study.output))):
            if not (json or quiet):
                emit(f"Figure: {figure}")
    raise typer.Exit(Status.OK if study.trusted else Status.UNTRUSTED)
