"""The kinds of problem, the built-in potentials and the units."""
