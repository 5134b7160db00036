"""Watching a study: notes on standard error, with a bar on a terminal and a line now and then in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from qground.cli.interrupts import Interrupts
from qground.cli.terminal import complain, is_watched, note, printable
from qground.workflows.studies.conduct import StudyWatcher

BAR_SECONDS, LOG_SECONDS = 0.2, 30.0  # between updates


class Counter(StudyWatcher):
    """Says and shows through two functions, and passes on an interrupt that was swallowed."""

    def __init__(
        self,
        interrupts: Interrupts,
        say: Callable[[str], None],
        show: Callable[[int, int], None],
        pause: float,
    ) -> None:
        self.interrupts, self.say, self.show, self.pause = interrupts, say, show, pause
        self._next = monotonic() + pause

    def announce(self, text: str) -> None:
        self.say(text)

    def warn(self, text: str) -> None:
        complain("warning", text)

    def count(self, done: int, total: int) -> None:
        self.interrupts.check()
        if monotonic() >= self._next:
            self._next = monotonic() + self.pause
            self.show(done, total)

    def end(self) -> None:
        self.interrupts.hold()


@contextmanager
def watching_study(interrupts: Interrupts, *, quiet: bool) -> Iterator[StudyWatcher]:
    if quiet or not is_watched():
        say = (lambda text: None) if quiet else note
        yield Counter(interrupts, say, lambda done, total: say(f"{done:,} of {total:,} done."), LOG_SECONDS)
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    # No thread refreshes it, since workers are forked from this process.
    with Progress(
        *columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=None)
        yield Counter(
            interrupts,
            lambda text: console.out(printable(text), highlight=False),
            lambda done, total: bar.update(task, completed=done, total=total, refresh=True),
            BAR_SECONDS,
        )
