"""Progress on standard error: bars on a terminal, and a line now and then in a log."""

from time import monotonic
from typing import Any

from qground.cli.terminal import Interrupts, complain, is_interactive, note
from qground.optimize.driver import Run
from qground.output.blocks import printable
from qground.workflows.task import Progress

BAR_SECONDS, LOG_SECONDS = 0.1, 30.0  # between updates: smooth to the eye, and sparse in a file
NEARLY_FULL = 0.999  # Rich stops a bar's clock once it is full, so only the start of the next bar fills it


class TerminalProgress(Progress):
    """Every report also raises an interrupt that has been waiting for the end of a step."""

    def __init__(self, interrupts: Interrupts, quiet: bool) -> None:
        self.interrupts, self.quiet = interrupts, quiet
        self.has_bars = is_interactive() and not quiet
        self.bars: Any = None  # Rich's display, once there is something to show
        self.label: str | None = None  # of the last bar; empty if that one counts runs
        self._pause = BAR_SECONDS if self.has_bars else LOG_SECONDS
        self._next = monotonic() + (0 if self.has_bars else self._pause)

    def note(self, text: str, warning: bool = False) -> None:
        if warning:
            complain("warning", text)
        elif self.bars:
            self.bars.console.out(printable(text), highlight=False)
        elif not self.quiet:
            note(text)

    def suggest(self, text: str) -> None:
        self.note(text)

    def begin(self, label: str) -> None:
        self.interrupts.check()
        self._draw(label, None, "")

    def step(self, label: str, run: Run, fraction: float | None) -> None:
        if self._due():
            found = f"E = {run.counter.value:<#18.12g}{run.counter.evaluations:>10,} evaluations"
            self._draw(label, fraction, found)

    def count(self, done: int, total: int) -> None:
        if self._due():
            self._draw("", done / total, text := f"{done:,} of {total:,} done.")
            if not self.has_bars:
                self.note(text)

    def finish(self) -> None:
        """The bars are wiped."""
        self.interrupts.hold()
        if self.bars:
            self.bars.stop()
        self.bars = self.label = None

    def _due(self) -> bool:
        self.interrupts.check()
        if due := monotonic() >= self._next:
            self._next = monotonic() + self._pause
        return due

    def _draw(self, label: str, fraction: float | None, text: str) -> None:
        if not self.has_bars:
            return
        if not self.bars:
            self.bars = _display()
            self.bars.start()
        if label != self.label:
            for earlier in self.bars.task_ids:
                self.bars.update(earlier, total=1, completed=1)
            self.label, self._bar = label, self.bars.add_task(printable(label), total=None, text="")
        share = {} if fraction is None else {"total": 1, "completed": min(fraction, NEARLY_FULL)}
        self.bars.update(self._bar, text=text, refresh=True, **share)


def _display() -> Any:
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=12),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[text]}", markup=False),
    )
    # No thread refreshes it, since workers are forked from this process.
    screen = console.Console(stderr=True)
    return progress.Progress(
        *columns, console=screen, transient=True, auto_refresh=False, redirect_stdout=False
    )
