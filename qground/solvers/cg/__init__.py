"""Conjugate gradients on the Rayleigh quotient, and on the energies of interacting particles."""
