"""One run: every method on one problem, checked against the reference."""
