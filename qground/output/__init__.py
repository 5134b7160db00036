"""The writers of any result: HDF5, CSV, JSON, text, HTML and figures.

A result describes itself through the methods of `BaseResult`, and the writers use nothing else.
docs/results.md gives the layout of the files.
"""

from qground.output.blocks import Block, Heading, Paragraph, Table
from qground.output.files import check_writable
from qground.output.group import Group
from qground.output.storage import save, saved_status

__all__ = ["Block", "Group", "Heading", "Paragraph", "Table", "check_writable", "save", "saved_status"]
