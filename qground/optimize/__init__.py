"""The driver and the general minimisers. Nothing here knows any physics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qground.optimize.determinant import logdet as logdet
    from qground.optimize.interface import minimize as minimize
    from qground.optimize.linear import solve_linear as solve_linear
    from qground.optimize.scalar import minimize_scalar as minimize_scalar

# Imported on first use, as every run of qground passes through here on its way to the driver.
_HOMES = {
    "minimize": "interface",
    "minimize_scalar": "scalar",
    "solve_linear": "linear",
    "logdet": "determinant",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    annealing = import_module(f"{__name__}.annealing")
    if name == "__all__":
        return sorted([*_HOMES, *annealing.__all__])
    if name not in annealing.__all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(annealing, name)


def __dir__() -> list[str]:
    return __getattr__("__all__")
