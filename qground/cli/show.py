"""`qground show`: a saved result's summary."""

from typing import TYPE_CHECKING

from qground.cli import arguments
from qground.cli.terminal import complain, emit

if TYPE_CHECKING:
    from qground.model.result import Result


def show(file: arguments.ResultFile, json: arguments.Json = False) -> None:
    """Print the summary of a saved result again.

    \b
    Example:
      qground show outputs/xe_cluster.h5 --json
    """
    from qground.storage import load

    print_result(load(file), json=json)


def print_result(result: "Result", *, json: bool, quiet: bool = False) -> None:
    """The summary or the JSON, and then the warnings, where they are seen last."""
    from qground.cli.json_output import as_json
    from qground.cli.summary import summary

    if json:
        emit(as_json(result))
    elif not quiet:
        emit(summary(result))
    for warning in result.warnings:
        complain("warning", warning)
