"""One HTML page that holds everything it shows: no script runs, and nothing is fetched."""

from qground.report.page import Page

__all__ = ["Page"]
