"""`qground compare`: each method over many seeds."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from qground.cli import arguments
from qground.cli.study import run_study

if TYPE_CHECKING:
    from qground.workflows.studies.plan import Plan


def compare(
    source: arguments.InputFile,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many seeds, counting up from --seed.")] = 20,
    max_evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="Give every run this budget of trial energies.")
    ] = None,
    max_seconds: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Give every run this budget of time.")
    ] = None,
    target: Annotated[
        float | None,
        typer.Option(
            metavar="ERROR", help="Time the runs to this error. By default each method's tolerance."
        ),
    ] = None,
    methods: arguments.Methods = None,
    settings: arguments.Settings = None,
    seed: arguments.Seed = None,
    jobs: arguments.Jobs = 1,
    scheduler: arguments.Scheduler = None,
    output: arguments.Output = None,
    overwrite: arguments.Overwrite = False,
    resume: arguments.Resume = False,
    plot: arguments.Plot = False,
    json: arguments.Json = False,
    quiet: arguments.Quiet = False,
) -> None:
    """Run each method over many seeds, and compare their success, errors and costs.

    A deterministic method runs once. A method that falls short is a finding, and the status stays 0.

    \b
    Examples:
      qground compare xe_cluster.toml --seeds 20 --jobs 2 --plot
      qground compare xe_cluster.toml --max-evaluations 20000 --target 1e-6
    """

    def plan(overrides: dict[str, Any]) -> "Plan":
        from qground.workflows.compare.run import plan_comparison
        from qground.workflows.studies.plan import study_document

        budget = {"max_evaluations": max_evaluations, "max_seconds": max_seconds}
        return plan_comparison(*study_document(source, overrides, seed), methods, seeds, budget, target)

    venue = (jobs, scheduler, arguments.output_path(source, output), overwrite, resume)
    run_study(plan, settings, venue, plot=plot, json=json, quiet=quiet)
