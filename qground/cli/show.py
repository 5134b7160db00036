"""`qground show`: a saved result's summary."""

from typing import TYPE_CHECKING

from qground.cli import arguments
from qground.cli.terminal import complain, emit

if TYPE_CHECKING:
    from qground.output.result import BaseResult


def show(file: arguments.ResultFile, json: arguments.Json = False) -> None:
    """Print the summary of a saved result again.

    \b
    Example:
      qground show outputs/xe_cluster.h5 --json
    """
    from qground.workflows.loading import load

    print_result(load(file), json=json)


def print_result(result: "BaseResult", *, json: bool, quiet: bool = False) -> None:
    """Print the summary or the JSON, and then the warnings, which are most visible at the end."""
    from qground.output.blocks import Paragraph, as_text
    from qground.output.json_output import as_json

    if json:
        emit(as_json(result))
    elif not quiet:
        closing = [
            "" if result.trusted else "This answer cannot be trusted: see the warnings.",
            f"Result: {result.output}" if result.output else "",
        ]
        emit(as_text([*result.summary(), Paragraph(closing)]))
    for warning in result.warnings:
        complain("warning", warning)
