"""`qground sweep`: levels against the values of input keys."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from qground.cli import arguments
from qground.cli.study import run_study

if TYPE_CHECKING:
    from qground.workflows.studies.plan import Plan


def sweep(
    source: arguments.InputFile,
    variations: Annotated[
        list[str],
        typer.Option(
            "--vary",
            metavar="KEY=VALUES",
            help="KEY=START:STOP:COUNT or KEY=A,B,C. Repeat it for a product of keys.",
        ),
    ],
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
    """Solve an input for each value of a key, or of a product of keys.

    An input without [methods] is solved by cg and checked by the reference. A point that fails is
    recorded with its cause and spares the rest; the status is then 1.

    \b
    Examples:
      qground sweep harmonic.toml --vary potential.spring=1:4:7 --plot
      qground sweep lattice.toml --vary system.bloch_phase=-pi:pi:41 --vary parameters.depth=1,2 --jobs 2
    """

    def plan(overrides: dict[str, Any]) -> "Plan":
        from qground.workflows.sweep.axes import parse_variations
        from qground.workflows.sweep.run import plan_sweep

        return plan_sweep(source, parse_variations(variations), methods, overrides, seed)

    venue = (jobs, scheduler, arguments.output_path(source, output), overwrite, resume)
    run_study(plan, settings, venue, plot=plot, json=json, quiet=quiet)
