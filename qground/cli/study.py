"""What the studies' commands share: from the work to a saved study, its summary and an exit status."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from qground.cli.ending import end, end_empty_handed
from qground.cli.interrupts import Interrupts
from qground.cli.show import print_result

if TYPE_CHECKING:
    from qground.output.result import Study
    from qground.workflows.studies.conduct import StudyWatcher
    from qground.workflows.studies.plan import Plan


class Work(Protocol):
    def run(self) -> "Study": ...

    def save(self, study: "Study") -> "Study": ...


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

    def prepare(overrides: dict[str, Any], watcher: "StudyWatcher") -> Work:
        from qground.workflows.studies.conduct import Conductor, Venue

        place = Venue(*venue)
        return Conductor(make_plan(overrides), place, watcher)

    run_work(prepare, settings, plot=plot, json=json, quiet=quiet)


def run_work(
    prepare: Callable[[dict[str, Any], "StudyWatcher"], Work],
    settings: list[str] | None,
    *,
    plot: bool,
    json: bool,
    quiet: bool,
) -> None:
    try:
        with Interrupts() as interrupts:
            from qground.cli.study_progress import watching_study
            from qground.input import parse_setting

            with watching_study(interrupts, quiet=quiet) as watcher:
                work = prepare(dict(map(parse_setting, settings or [])), watcher)
                study = work.run()
            try:
                study = work.save(study)
            finally:  # even if the disk is full, the numbers are worth having
                print_result(study, json=json, quiet=quiet)
    except KeyboardInterrupt:
        end_empty_handed()
    end(study, str(study.output), interrupted=interrupts.requested, plot=plot, silent=json or quiet)
