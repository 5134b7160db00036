"""The ground-state methods, the SciPy reference and the cross-check."""
