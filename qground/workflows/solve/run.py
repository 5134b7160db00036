"""One run, from an input to a Result."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from qground.input import read_job
from qground.input.job import Job
from qground.optimize.errors import InputError, QgroundWarning, located
from qground.solvers.crosscheck import REFERENCE, run_reference
from qground.solvers.kinds import refining_method
from qground.solvers.outcome import Outcome
from qground.solvers.run import MethodRun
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
        grid = job.problem.discretize(refining_method(job.methods.values()))
        attempts = [MethodRun(label, spec, grid) for label, spec in job.methods.items()]
    keeper = Keeper(watcher, checkpoint, grid)
    cut_short: dict[str, Outcome | None] = {}
    interrupted = False
    try:
        if check and REFERENCE not in keeper.finished:
            watcher.begin(REFERENCE)
            specs = [attempt.spec for attempt in attempts]
            keeper.finish(REFERENCE, run_reference(job.problem.reference, grid.problem, grid.states, specs))
        for attempt in attempts:
            if attempt.label in keeper.finished:
                continue
            keeper.begin(attempt.label)
            with located(job.source):
                resumed = keeper.unfinished.pop(attempt.label, None)
                outcome = attempt.run(
                    job.seed, keeper.announce, partial(keeper.advance, attempt.label), resumed
                )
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
