"""The reference for a linear Hamiltonian: an independent eigensolver on the matrix that the methods work on.

`counts` brackets levels, `inverse` factors H - shift with SciPy's LAPACK, `eigenvectors` finds the states
near a shift, and `search` walks up the spectrum with these. `weight` measures a state's overlap with more
levels than can be stored.
"""
