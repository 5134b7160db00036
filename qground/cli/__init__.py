"""The `qground` command, and the only place that prints.

Commands import the numerics inside their bodies, so that `--help` and usage errors come at once.
"""

import sys
from collections.abc import Sequence

from qground.cli.start_up import tune_process
from qground.optimize.errors import InputError


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command line, by default the process's own, and exit with its status."""
    if arguments is None:
        tune_process()
    try:
        from qground.cli.app import build_app
        from qground.cli.terminal import Status, complain, explaining_output_errors
        from qground.input.memory import explaining_memory_errors

        with explaining_memory_errors(), explaining_output_errors():
            build_app(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="qground")
    except KeyboardInterrupt:  # while Typer was still loading
        sys.exit(130)
    except InputError as error:
        complain("error", str(error))
        sys.exit(Status.BAD_INPUT)
