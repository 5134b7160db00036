"""Figures of runs and studies: matplotlib Figure objects, made without pyplot, and no file is opened."""

from qground.plots.catalogue import draw, figure_names
from qground.plots.style import render

__all__ = ["draw", "figure_names", "render"]
