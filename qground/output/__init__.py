"""Results on disk: HDF5, format 1. docs/results.md gives the layout."""

from qground.output.files import check_writable
from qground.output.loading import load
from qground.output.runs import save

__all__ = ["check_writable", "load", "save"]
