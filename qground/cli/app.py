"""The list of commands, and the one place where an error becomes a message and an exit status."""

from typing import Annotated

import typer

from qground import __version__
from qground.cli import compare, export, init, methods, motion, plot, report, show, solve, sweep
from qground.cli.terminal import emit

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # help text names tables such as [methods.ga], which Rich would take for markup
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    init.init,
    solve.solve,
    compare.compare,
    sweep.sweep,
    motion.relax,
    motion.dynamics,
    show.show,
    plot.plot,
    report.report,
    export.export,
    methods.methods,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        emit(f"qground {__version__}")
        raise typer.Exit


@app.callback()
def _qground(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Ground states of one-dimensional quantum systems, found three ways and cross-checked.

    \b
    Example:
      qground init xe_cluster
      qground solve xe_cluster.toml --plot
    """
