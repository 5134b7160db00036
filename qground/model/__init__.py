"""Frozen data: the problem, its units and the result."""
