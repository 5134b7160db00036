"""Ground states of one-dimensional quantum systems, found three ways and cross-checked."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qground import aliases
from qground.optimize.errors import InputError, QgroundWarning
from qground.workflows import BUILT_IN

if TYPE_CHECKING:
    from qground.optimize.options import Options
    from qground.output.group import Quantity
    from qground.output.result import BaseResult, Study, register_result
    from qground.workflows.compare.result import Comparison
    from qground.workflows.compare.run import compare
    from qground.workflows.loading import load
    from qground.workflows.nuclei.dynamics import dynamics
    from qground.workflows.nuclei.relaxation import relax
    from qground.workflows.nuclei.result import Relaxation, Trajectory
    from qground.workflows.solve.result import Result
    from qground.workflows.solve.run import solve
    from qground.workflows.sweep.result import Sweep
    from qground.workflows.sweep.run import sweep
    from qground.workflows.task import register_workflow

__version__ = "0.2.0"

aliases.install()

__all__ = [
    "BaseResult",
    "Comparison",
    "InputError",
    "Options",
    "QgroundWarning",
    "Quantity",
    "Relaxation",
    "Result",
    "Study",
    "Sweep",
    "Trajectory",
    "__version__",
    "compare",
    "dynamics",
    "load",
    "register_result",
    "register_workflow",
    "relax",
    "solve",
    "sweep",
]

# Imported on first use, so that `qground --help` loads no numerics.
_HOMES = {
    **BUILT_IN,
    "BaseResult": "qground.output.result",
    "Comparison": "qground.workflows.compare.result",
    "Options": "qground.optimize.options",
    "Quantity": "qground.output.group",
    "Relaxation": "qground.workflows.nuclei.result",
    "Result": "qground.workflows.solve.result",
    "Study": "qground.output.result",
    "Sweep": "qground.workflows.sweep.result",
    "Trajectory": "qground.workflows.nuclei.result",
    "load": "qground.workflows.loading",
    "register_result": "qground.output.result",
    "register_workflow": "qground.workflows.task",
}


def __getattr__(name: str) -> Any:
    if f"qground.{name}" in aliases.MOVED_MODULES:
        return import_module(f"qground.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'qground' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
