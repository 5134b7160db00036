"""Interval arithmetic over formulas, which finds their features at any width and distance."""
