"""General minimisers for any function, and the loop that drives them. This package holds no physics."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qground.optimize.determinant import logdet
    from qground.optimize.interface import minimize, minimize_scalar
    from qground.optimize.linear import solve_linear

__all__ = ["logdet", "minimize", "minimize_scalar", "solve_linear"]


def __getattr__(name: str) -> Any:
    """Import the public functions on first use, so that `qground --help` does not load NumPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from qground.optimize.determinant import logdet
    from qground.optimize.interface import minimize, minimize_scalar
    from qground.optimize.linear import solve_linear

    return {f.__name__: f for f in (logdet, minimize, minimize_scalar, solve_linear)}[name]


def __dir__() -> list[str]:
    return __all__
