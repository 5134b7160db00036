"""`qground show`: a saved result's summary."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qground.cli import arguments
from qground.cli.terminal import complain, emit

if TYPE_CHECKING:
    from qground.workflows.solve.result import Result
    from qground.workflows.studies.result import Study


def show(file: arguments.ResultFile, json: arguments.Json = False) -> None:
    """Print the summary of a saved result again.

    \b
    Example:
      qground show outputs/xe_cluster.h5 --json
    """
    from qground.output import load

    print_result(load(file), json=json)


def print_result(result: "Result | Study", *, json: bool, quiet: bool = False) -> None:
    """The summary or the JSON, and then the warnings, where they are seen last."""
    from qground.cli.json_output import as_json

    if json:
        emit(as_json(result))
    elif not quiet:
        emit(_summary(result))
    for warning in result.warnings:
        complain("warning", warning)


def _summary(result: "Result | Study") -> str:
    from qground.cli.motion_summary import motion_summary
    from qground.cli.study_summary import comparison_summary, sweep_summary
    from qground.cli.summary import summary
    from qground.workflows.compare.result import Comparison
    from qground.workflows.nuclei.result import Relaxation, Trajectory
    from qground.workflows.sweep.result import Sweep

    writers: dict[type, Callable[[Any], str]] = {Comparison: comparison_summary, Sweep: sweep_summary}
    writers |= {Relaxation: motion_summary, Trajectory: motion_summary}
    return writers.get(type(result), summary)(result)
