"""Solve, estimate, refine: finds the mesh and the error of a grid."""
