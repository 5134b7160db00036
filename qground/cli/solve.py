"""`qground solve`: from an input file to a saved result and its summary."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from qground.cli import arguments
from qground.cli.ending import end, end_empty_handed
from qground.cli.interrupts import Interrupts
from qground.cli.show import print_result
from qground.cli.terminal import complain, note

if TYPE_CHECKING:
    from qground.input.job import Job
    from qground.workflows.solve.checkpoint import RunCheckpoint
    from qground.workflows.solve.result import Result


def solve(
    source: arguments.InputFile,
    methods: arguments.Methods = None,
    settings: arguments.Settings = None,
    seed: arguments.Seed = None,
    output: arguments.Output = None,
    overwrite: arguments.Overwrite = False,
    resume: arguments.Resume = False,
    plot: arguments.Plot = False,
    strict: Annotated[bool, typer.Option("--strict", help="Status 1 unless every method agrees.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the problem as it was understood, and stop.")
    ] = False,
    json: arguments.Json = False,
    quiet: arguments.Quiet = False,
) -> None:
    """Solve an input file, cross-check the methods and save the result.

    Exit status: 0 the answer stands; 1 it was saved but cannot be trusted; 2 bad input;
    130 interrupted, with what was found saved.

    \b
    Examples:
      qground solve xe_cluster.toml --plot
      qground solve xe_cluster.toml --dry-run
      qground solve xe_cluster.toml --method ga --set methods.ga.generations=5000 --resume
      qground solve xe_cluster.toml --method cg --set grid.order=12 --json
    """
    path = arguments.output_path(source, output)
    try:
        with Interrupts(patient=True) as interrupts:
            from qground.input import parse_setting, read_job
            from qground.output import check_writable, save
            from qground.workflows.solve.checkpoint import RunCheckpoint

            overrides = dict(parse_setting(setting) for setting in settings or [])
            job = read_job(source, methods=methods or None, overrides=overrides, seed=seed)
            for read in job.files:
                check_writable(path, source=read)
            if dry_run:
                from qground.cli.dry_run import print_plan

                print_plan(job, path, json=json)
                return
            announce = _say_nothing if quiet else note
            checkpoint = RunCheckpoint(
                job, path, check=True, resume=resume, announce=announce, warn=partial(complain, "warning")
            )
            result = checkpoint.finished_result()
            if result and _was_judged(result, strict=strict):
                announce(
                    f"There is no checkpoint, and {path} is this input's finished result. Nothing is redone."
                )
                print_result(result, json=json, quiet=quiet)
            else:
                result = _run(job, checkpoint, interrupts, quiet=quiet)
                result = _judge_strictly(result) if strict else result
                try:
                    result = save(result, path, overwrite=checkpoint.may_replace(result, overwrite))
                finally:  # even if the disk is full, the numbers are worth having
                    print_result(result, json=json, quiet=quiet)
                if result.status == "complete":
                    checkpoint.remove()
                elif checkpoint.is_ours:
                    announce("To go on from here, repeat the command with --resume.")
    except KeyboardInterrupt:
        end_empty_handed()
    end(result, path, interrupted=interrupts.requested, plot=plot, silent=json or quiet)


def _say_nothing(text: str) -> None:
    """For --quiet."""


def _run(job: "Job", checkpoint: "RunCheckpoint", interrupts: Interrupts, *, quiet: bool) -> "Result":
    from qground.cli.progress import watching
    from qground.workflows.solve.run import run_job

    with watching(interrupts, quiet=quiet) as watcher:
        result = run_job(job, watcher=watcher, checkpoint=checkpoint)
        interrupts.hold()
    return result


def _judge_strictly(result: "Result") -> "Result":
    """Withdraw trust if any method fell short, so that the file and the exit status say the same."""
    shortfalls = _shortfalls(result)
    return replace(result, trusted=result.trusted and not shortfalls, warnings=result.warnings + shortfalls)


def _was_judged(result: "Result", *, strict: bool) -> bool:
    """Whether a saved result says what it would say now, with or without --strict."""
    return all((shortfall in result.warnings) == strict for shortfall in _shortfalls(result))


def _shortfalls(result: "Result") -> list[str]:
    return [
        f"--strict: the verdict on {label} is '{method.verdict}', not 'agrees'."
        for label, method in result.methods.items()
        if method.verdict not in (None, "agrees")
    ]
