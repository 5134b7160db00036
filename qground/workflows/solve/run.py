"""One run, from an input to a Result."""

import hashlib
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qground.discretize.adaptive import Discretization, discretize
from qground.discretize.record import Record
from qground.input import read_job
from qground.input.job import Job
from qground.optimize.driver import EvaluationCounter, Run, drive
from qground.optimize.errors import InputError, QgroundWarning, located
from qground.solvers.crosscheck import REFERENCE, run_reference
from qground.solvers.outcome import MethodResult, Outcome, levels_of
from qground.solvers.registry import KINDS
from qground.solvers.solver import MethodSpec, Solver
from qground.workflows.solve.answer import conclude
from qground.workflows.solve.result import Result
from qground.workflows.solve.watch import Keeper, Watcher

if TYPE_CHECKING:
    from qground.workflows.solve.checkpoint import RunCheckpoint


def solve(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    methods: Sequence[str] | None = None,
    check: bool = True,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> Result:
    """Solve an input file, or a mapping of the same shape in which the potential may be a callable.

    `methods` picks labels or kinds, `check=False` skips the SciPy reference, and `overrides` maps
    dotted keys such as "grid.points" to values. Nothing is written unless `output` is given; an
    earlier file of that name is moved aside unless `overwrite` is set. A long run keeps a checkpoint
    beside its output, and `resume=True` goes on from it.

    Bad input raises InputError. A result that can't be trusted comes with a QgroundWarning.
    """
    job = read_job(source, methods=methods, overrides=overrides, seed=seed)
    if output is not None:
        result = _run_and_save(job, output, check=check, overwrite=overwrite, resume=resume)
    elif resume:
        raise InputError(
            "resume=True: a checkpoint is kept beside the output, and there is none. Give output=."
        )
    else:
        result = run_job(job, check=check)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if not result.trusted:
        warnings.warn(" ".join(result.warnings), QgroundWarning, stacklevel=2)
    return result


def _run_and_save(
    job: Job, output: str | os.PathLike[str], *, check: bool, overwrite: bool, resume: bool
) -> Result:
    import logging

    from qground import output as storage
    from qground.workflows.solve.checkpoint import RunCheckpoint

    for read in job.files:
        storage.check_writable(output, source=read)
    tell = logging.getLogger("qground").warning
    checkpoint = RunCheckpoint(job, output, check=check, resume=resume, announce=tell, warn=tell)
    if finished := checkpoint.finished_result():
        tell(f"There is no checkpoint, and {output} is this input's finished result. Nothing is redone.")
        return finished
    result = run_job(job, check=check, checkpoint=checkpoint)
    result = storage.save(result, output, overwrite=checkpoint.may_replace(result, overwrite))
    if result.status == "complete":
        checkpoint.remove()
    return result


def run_job(
    job: Job, *, check: bool = True, watcher: Watcher | None = None, checkpoint: "RunCheckpoint | None" = None
) -> Result:
    """Discretize, run the reference and each method, and judge them. A checkpoint spares what it holds."""
    watcher = watcher or Watcher()
    with located(job.source):
        grid = discretize(job.problem)
        grid.check_operators()
        attempts = [Attempt(label, spec, grid) for label, spec in job.methods.items()]
    keeper = Keeper(watcher, checkpoint, grid)
    cut_short: dict[str, Outcome | None] = {}
    interrupted = False
    try:
        if check and REFERENCE not in keeper.finished:
            watcher.begin(REFERENCE)
            specs = [attempt.spec for attempt in attempts]
            keeper.finish(REFERENCE, run_reference(grid.functional, grid.states, specs))
        for attempt in attempts:
            if attempt.label in keeper.finished:
                continue
            with located(job.source):
                outcome = attempt.run(job.seed, keeper, keeper.unfinished.pop(attempt.label, None))
            if attempt.stop == "interrupted":
                cut_short[attempt.label] = outcome
                raise KeyboardInterrupt
            keeper.finish(attempt.label, outcome)
    except KeyboardInterrupt:
        keeper.keep_finished()
        interrupted = True
    outcomes = {label: outcome for label, outcome in (keeper.finished | cut_short).items() if outcome}
    if interrupted and not outcomes:
        raise KeyboardInterrupt
    with located(job.source):
        return conclude(job, grid, outcomes, interrupted)


class Attempt:
    """One method on one grid. Making it checks the method's options against the grid."""

    def __init__(self, label: str, spec: MethodSpec, grid: Discretization) -> None:
        self.label, self.grid, self.stop = label, grid, ""
        self.spec = spec
        if spec.kind == "cg" and spec.options.states is None:
            self.spec = replace(spec, options=spec.options.model_copy(update={"states": grid.states}))
        self.counter = EvaluationCounter(spec.options.max_evaluations or math.inf)
        with located(f"[methods.{label}]"):
            self.solver: Solver = KINDS[spec.kind].solver(grid.functional, self.spec, self.counter)
        # Refinement is itself a run of plain cg, so cg keeps those states, and is charged for them.
        self.keeps_refinement = grid.adaptive and spec.kind == "cg" and spec.options == type(spec.options)()

    def run(self, seed: int, watcher: Watcher, earlier: Run | None = None) -> Outcome | None:
        """Run from the start, or go on from an `earlier` run that a checkpoint has kept."""
        watcher.begin(self.label)
        earlier_evaluations, earlier_seconds = 0, 0.0
        if self.keeps_refinement:
            run = self.grid.continuum.levels.run
            earlier_evaluations = self.grid.continuum.evaluations - run.counter.evaluations
            earlier_seconds = self.grid.seconds - run.seconds
        else:
            self.solver.prepare(watcher.announce)
            if earlier:
                vars(self.counter).update(vars(earlier.counter))  # the solver holds this very object
            run = drive(
                self.solver,
                replace(earlier, counter=self.counter) if earlier else Run(self.counter),
                stream(seed, self.label),
                self.spec.options.max_seconds or math.inf,
                lambda run: watcher.advance(self.label, run, self.solver.progress(run.state)),
            )
        self.stop = run.stop or ""
        finding, functional = self.solver.finding(run.state), self.grid.functional
        if finding is None:
            return None
        evaluations, seconds, energies = np.array(run.history.rows).reshape(-1, 3).T
        history = {
            "history/evaluations": Record(evaluations.astype(np.int64) + earlier_evaluations, ("step",)),
            "history/seconds": Record(seconds + earlier_seconds, ("step",), "seconds"),
            "history/energy": Record(energies, ("step",), "energy"),
        }
        result = MethodResult(
            self.spec.kind,
            *levels_of(functional, finding.vectors, finding.energies),
            seconds=run.seconds + earlier_seconds,
            evaluations=run.counter.evaluations + earlier_evaluations,
            stop=self.stop,
            records={**history, **finding.records, **functional.records(finding.vectors[0])},
        )
        return Outcome(result, finding.vectors, run.state is not None and run.state.converged)


def stream(seed: int, label: str) -> np.random.Generator:
    """A method's own random numbers, whichever other methods run."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(f"{seed}/{label}".encode()).digest()))
