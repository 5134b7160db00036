"""Following a run from step to step: to show its progress, and to keep its checkpoints."""

from dataclasses import replace
from typing import TYPE_CHECKING

from qground.discretize.discretization import Discretization
from qground.optimize.driver import Run
from qground.solvers.outcome import Outcome

if TYPE_CHECKING:
    from qground.workflows.solve.checkpoint import RunCheckpoint


class Watcher:
    """Told of a run's progress.

    Raising KeyboardInterrupt from here stops the run and keeps what was found.
    """

    def announce(self, text: str) -> None:
        """Something that the user should know now."""

    def begin(self, label: str) -> None:
        """A method starts."""

    def advance(self, label: str, run: Run, fraction: float | None) -> None:
        """A method has made a step."""


class Keeper(Watcher):
    """Collects the methods' outcomes, and stands before another watcher to write the checkpoints.

    A method's state is whole only between steps, so only `advance` saves one. An interrupt that lands
    within a step leaves the last checkpoint as it is.
    """

    def __init__(self, watcher: Watcher, checkpoint: "RunCheckpoint | None", grid: Discretization) -> None:
        self.watcher, self.checkpoint = watcher, checkpoint
        self.finished: dict[str, Outcome | None] = {}
        self.unfinished: dict[str, Run] = {}  # as restored
        if checkpoint:
            self._restored = checkpoint.progress(grid.hamiltonian.mesh.x, grid.hamiltonian.potential)
            self.finished, self.unfinished = self._restored.finished, self._restored.unfinished
        self._saved = len(self.finished)

    def announce(self, text: str) -> None:
        self.watcher.announce(text)

    def begin(self, label: str) -> None:
        self.watcher.begin(label)

    def advance(self, label: str, run: Run, fraction: float | None) -> None:
        try:
            self.watcher.advance(label, run, fraction)
        except KeyboardInterrupt:
            self._write({label: run})
            raise
        if self.checkpoint and self.checkpoint.due:
            self._write({label: run})

    def finish(self, label: str, outcome: Outcome | None) -> None:
        self.finished[label] = outcome
        if self.checkpoint and self.checkpoint.due:
            self._write({})

    def keep_finished(self) -> None:
        """Save the methods that have finished since the last checkpoint."""
        if len(self.finished) > self._saved:
            self._write({})

    def _write(self, unfinished: dict[str, Run]) -> None:
        if self.checkpoint:
            self.checkpoint.write(replace(self._restored, finished=self.finished, unfinished=unfinished))
            self._saved = len(self.finished)
