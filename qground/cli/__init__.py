"""The `qground` command, and the only place that prints.

Commands import the numerics inside their bodies, so that `--help` and usage errors come at once.
"""

from qground.cli.app import main

__all__ = ["main"]
