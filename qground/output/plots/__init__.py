"""Drawing any result's figures in the common style. They are matplotlib Figures, made without pyplot."""

from matplotlib.figure import Figure

from qground.output.plots.style import render, styled
from qground.output.result import BaseResult

__all__ = ["draw", "figure_names", "render"]


def figure_names(result: BaseResult) -> list[str]:
    """Return the names that `draw` takes, the main figure's first."""
    return list(result.figures())


def draw(result: BaseResult, name: str) -> Figure:
    """Draw one figure, such as "states" or "population-ga"."""
    with styled():
        return result.figures()[name]()
