"""Seeing a plan through: its workers, its checkpoint and its file."""

import hashlib
import logging
import warnings
from collections.abc import Generator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import cast

import numpy as np

from qground import output as storage
from qground.discretize.sampling import raw_potential
from qground.input import Job
from qground.input.functions import PythonFunction
from qground.optimize.driver import Run
from qground.optimize.errors import InputError, QgroundWarning
from qground.output import save, saved_status
from qground.output.checkpoint import fingerprint
from qground.output.files import PathLike
from qground.output.journal import Journal
from qground.output.result import Study
from qground.workflows.loading import load
from qground.workflows.solve.watch import Watcher
from qground.workflows.studies.execution import CRASHED, spread
from qground.workflows.studies.ledger import Ledger, Row
from qground.workflows.studies.plan import Plan, counted, failure, one_thread

MAX_JOBS = 1024


class StudyWatcher:
    """Told of a study's progress. A KeyboardInterrupt from `count` stops it, and keeps what was found."""

    def announce(self, text: str) -> None:
        """Something that the user should know now."""
        logging.getLogger("qground").warning(text)

    def warn(self, text: str) -> None:
        """Something that the user must see."""
        self.announce(text)

    def count(self, done: int, total: int) -> None:
        """Called often, also while nothing finishes."""

    def end(self) -> None:
        """No more runs will be made; what follows should not be interrupted."""


@dataclass(frozen=True)
class Venue:
    """Where a study runs, and where it is saved."""

    jobs: int = 1
    scheduler: str | None = None
    output: PathLike | None = None
    overwrite: bool = False
    resume: bool = False

    def __post_init__(self) -> None:
        if counted("jobs", self.jobs, MAX_JOBS) > 1 and self.scheduler is not None:
            raise InputError(
                "jobs and scheduler: a cluster brings its own workers. Give only one of the two."
            )
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler.strip()):
            raise InputError("scheduler: it has no address. Give one, as in tcp://HOST:8786.")
        if self.resume and self.output is None:
            raise InputError("resume: a checkpoint lies beside the output. Give output too.")


class Conductor(Watcher):
    """Call `run`, and then `save`. The runs that are made in this process are watched by it too."""

    def __init__(self, plan: Plan, venue: Venue, watcher: StudyWatcher) -> None:
        self.plan, self.venue, self.watcher = plan, venue, watcher
        self.ledger, self.journal = Ledger(plan.size), None
        self.finished = 0
        self.unsaved: list[int] = []
        self.earlier: str | None = None  # the status of this very study's result, if the output holds one
        if venue.output is not None:
            for file in plan.sample.files:
                storage.check_writable(venue.output, source=file)
            self.journal = Journal(venue.output, _fingerprint(plan), watcher.announce, watcher.warn)
            self.earlier = saved_status(venue.output, self.journal.fingerprint)

    def run(self) -> Study:
        """An interrupt is passed on only if no run has finished."""
        if journal := self.journal:
            if self.venue.resume and self.earlier == "complete" and not journal.path.exists():
                self.announce(
                    f"There is no checkpoint, and {self.venue.output} is this very study. Nothing is redone."
                )
                return cast(Study, load(cast(PathLike, self.venue.output)))
            for block in journal.blocks() if journal.begin(self.venue.resume) else ():
                self.ledger.restore(block)
            self.finished = int(self.ledger.done.sum())
        try:
            with suppress(KeyboardInterrupt), one_thread(), closing(self._rows()) as batches:
                try:
                    for rows in batches:
                        self._enter(rows)
                finally:
                    self.watcher.end()
        finally:
            if journal and (journal.is_ours or not self.ledger.done.all()):
                self._checkpoint()
        if not self.ledger.done.any():
            raise KeyboardInterrupt
        return self.plan.conclude(self.ledger)

    def save(self, study: Study) -> Study:
        """A resumed study replaces its own interrupted result. An interrupted one replaces nothing else."""
        venue, complete = self.venue, study.status == "complete"
        if venue.output is None or self.journal is None or study.output:
            return study
        replace = (venue.overwrite and complete) or (
            self.earlier == "interrupted" and (venue.resume or venue.overwrite)
        )
        study = save(study, venue.output, overwrite=replace, fingerprint=self.journal.fingerprint)
        if complete:
            self.journal.remove()
        return study

    def announce(self, text: str) -> None:
        self.watcher.announce(text)

    def advance(self, label: str, run: Run, fraction: float | None) -> None:
        self._enter({})

    def _rows(self) -> Generator[Mapping[int, Row | None], None, None]:
        todo, venue = np.flatnonzero(~self.ledger.done), self.venue
        if venue.scheduler is not None and len(todo):
            from qground.workflows.studies.cluster import Cluster

            with Cluster(self.plan, venue.scheduler, self.announce) as cluster:
                yield from spread(todo, cluster)
        elif (jobs := min(venue.jobs, len(todo))) > 1:
            from qground.workflows.studies.processes import Processes

            with Processes(self.plan, jobs) as processes:
                yield from spread(todo, processes)
        else:
            yield from ({index: self.plan.attempt(index, self)} for index in map(int, todo))

    def _enter(self, rows: Mapping[int, Row | None]) -> None:
        # First, because a run that swallowed an interrupt may have come back looking like a failure.
        self.watcher.count(self.finished, self.plan.size)
        for index, row in rows.items():
            self.ledger.enter(index, row or failure(CRASHED))
            self.finished += 1
            if row and self.journal:  # a resumed study tries a crashed run again
                self.unsaved.append(index)
        if self.journal and self.journal.due:
            self._checkpoint()

    def _checkpoint(self) -> None:
        if self.journal and self.unsaved and self.journal.append(self.ledger.extract(np.array(self.unsaved))):
            self.unsaved.clear()


def conduct(plan: Plan, venue: Venue) -> Study:
    """Run and save a study for the Python interface, which warns and raises as `solve` does."""
    conductor = Conductor(plan, venue, StudyWatcher())
    return delivered(conductor.save(conductor.run()), stacklevel=4)


def delivered(study: Study, stacklevel: int = 3) -> Study:
    """Pass on an interrupt, and warn of a study that cannot be trusted."""
    if study.status == "interrupted":
        raise KeyboardInterrupt
    if not study.trusted:
        warnings.warn(" ".join(study.warnings), QgroundWarning, stacklevel=stacklevel)
    return study


def _fingerprint(plan: Plan) -> str:
    job = plan.sample
    tables = {
        name: hashlib.sha256(np.r_[it.x, it.values].tobytes()).hexdigest() for name, it in plan.tables.items()
    }
    return fingerprint(job.resolved, job.curve, plan.request, tables, _python_potential(job))


def _python_potential(job: Job) -> list[str]:
    """The input only names a callable, so it is known by some of its values."""
    if not isinstance(job.problem.potential, PythonFunction):
        return []
    start, stop = np.nan_to_num(job.problem.domain, posinf=10, neginf=-10)
    return [f"{value:.9e}" for value in raw_potential(job.problem, np.linspace(start, stop, 66)[1:-1])]
