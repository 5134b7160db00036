"""Watching a run: notes on standard error, and a bar for each method if that is a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qground.cli.interrupts import Interrupts
from qground.cli.terminal import is_watched, note, printable
from qground.optimize.driver import Run
from qground.workflows.solve.run import Watcher

if TYPE_CHECKING:
    from rich.progress import Progress


class Silent(Watcher):
    """Shows nothing, and passes on an interrupt that was swallowed."""

    def __init__(self, interrupts: Interrupts) -> None:
        self.interrupts = interrupts

    def begin(self, label: str) -> None:
        self.interrupts.check()

    def advance(self, label: str, run: Run, fraction: float | None) -> None:
        self.interrupts.check()


class Notes(Silent):
    """For a pipe or a log file."""

    def announce(self, text: str) -> None:
        note(text)


class Bars(Silent):
    """One line for each stage of the run, with its lowest energy so far."""

    def __init__(self, interrupts: Interrupts, progress: "Progress") -> None:
        super().__init__(interrupts)
        self.progress = progress

    def announce(self, text: str) -> None:
        self.progress.console.out(printable(text), highlight=False)

    def begin(self, label: str) -> None:
        super().begin(label)
        for earlier in self.progress.task_ids:
            self.progress.update(earlier, total=1, completed=1)
        self.task = self.progress.add_task(printable(label), total=None, found="")

    def advance(self, label: str, run: Run, fraction: float | None) -> None:
        super().advance(label, run, fraction)
        found = f"E = {run.counter.value:<#18.12g}{run.counter.evaluations:>10,} evaluations"
        # Rich stops a bar's clock once it is full, so only `begin` fills it.
        share = None if fraction is None else min(fraction, 0.999)
        self.progress.update(self.task, total=None if share is None else 1, completed=share, found=found)


@contextmanager
def watching(interrupts: Interrupts, *, quiet: bool) -> Iterator[Watcher]:
    """The watcher that suits standard error. Bars are wiped when the run ends."""
    if quiet or not is_watched():
        yield Silent(interrupts) if quiet else Notes(interrupts)
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=12),
        TimeElapsedColumn(),
        TextColumn("{task.fields[found]}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        try:
            yield Bars(interrupts, progress)
        finally:
            interrupts.hold()  # the cursor has to come back
