"""The writers of any result: HDF5, CSV, JSON, text, HTML and figures.

A result describes itself through the methods of `BaseResult`, and the writers use nothing else.
docs/results.md gives the layout of the files.
"""
