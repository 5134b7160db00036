"""Ground states of one-dimensional quantum systems, found three ways and cross-checked."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qground.errors import InputError, QgroundWarning
from qground.version import __version__

if TYPE_CHECKING:
    from qground.model.motion import Relaxation, Trajectory
    from qground.model.result import Result
    from qground.model.study import Comparison, Sweep
    from qground.run import solve
    from qground.storage import load
    from qground.studies.comparison import compare
    from qground.studies.dynamics import dynamics
    from qground.studies.relaxation import relax
    from qground.studies.sweep import sweep

__all__ = [
    "Comparison",
    "InputError",
    "QgroundWarning",
    "Relaxation",
    "Result",
    "Sweep",
    "Trajectory",
    "__version__",
    "compare",
    "dynamics",
    "load",
    "relax",
    "solve",
    "sweep",
]

# Imported on first use, so that `qground --help` loads no numerics.
_HOMES = {
    "Comparison": "qground.model.study",
    "Relaxation": "qground.model.motion",
    "Result": "qground.model.result",
    "Sweep": "qground.model.study",
    "Trajectory": "qground.model.motion",
    "compare": "qground.studies.comparison",
    "dynamics": "qground.studies.dynamics",
    "load": "qground.storage",
    "relax": "qground.studies.relaxation",
    "solve": "qground.run",
    "sweep": "qground.studies.sweep",
}


def __getattr__(name: str) -> Any:
    if name == "optimize":
        return import_module("qground.optimize")
    if name not in _HOMES:
        raise AttributeError(f"module 'qground' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
