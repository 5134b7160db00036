"""The list of commands."""

import ast
from collections.abc import Sequence
from importlib.util import find_spec
from inspect import getdoc
from typing import Annotated, Any

import typer

from qground import __version__
from qground.cli import commands, results
from qground.cli.compute import as_command
from qground.cli.terminal import emit
from qground.workflows import BUILT_IN, WORKFLOWS, find_workflow

PLAIN_OUTPUT_NAMES = ("solve", "compare", "sweep")  # these save xe.h5, and any other xe.COMMAND.h5


def build_app(arguments: Sequence[str] = ()) -> typer.Typer:
    """Return the program. A workflow's module is imported only if the arguments call for its flags."""
    app = typer.Typer(
        callback=_qground,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # Rich would take the [methods.ga] of a help text for markup
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    if arguments and arguments[0] in BUILT_IN:  # then the other commands are not even listed
        _add_workflow(app, arguments[0], arguments)
        return app
    from qground.cli import inputs

    app.command()(inputs.init)
    for name in BUILT_IN | WORKFLOWS:
        _add_workflow(app, name, arguments)
    for command in (results.show, results.plot, results.report, results.export, inputs.methods):
        app.command()(command)
    return app


def _add_workflow(app: typer.Typer, name: str, arguments: Sequence[str]) -> None:
    suffix = ".h5" if name in PLAIN_OUTPUT_NAMES else f".{name}.h5"
    if declared := getattr(commands, name, None):
        app.command(name, help=getdoc(declared))(as_command(declared, suffix))
    elif name in WORKFLOWS or name in arguments:
        text = (getdoc(workflow := find_workflow(name)) or "").partition("\n\nParameters\n")[0]
        example = f"\b\nExample:\n  qground {name} input.toml"
        app.command(name, help=f"{text}\n\n{example}")(as_command(workflow, suffix))
    else:  # it is only listed, with its module's docstring
        spec: Any = find_spec(BUILT_IN[name])
        text = ast.get_docstring(ast.parse(spec.loader.get_source(spec.name))) or ""
        app.command(name, help=text)(lambda: None)


def _print_version(asked: bool) -> None:
    if asked:
        emit(f"qground {__version__}")
        raise typer.Exit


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
