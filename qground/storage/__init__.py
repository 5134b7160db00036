"""Results on disk: HDF5, format 1. docs/results.md gives the layout."""

from qground.storage.files import check_writable
from qground.storage.loading import load
from qground.storage.runs import save

__all__ = ["check_writable", "load", "save"]
