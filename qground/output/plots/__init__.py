"""Figures of runs and studies: matplotlib Figure objects, made without pyplot, and no file is opened."""

from qground.output.plots.catalogue import draw, figure_names
from qground.output.plots.style import render

__all__ = ["draw", "figure_names", "render"]
