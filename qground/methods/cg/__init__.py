"""Conjugate gradients on the Rayleigh quotient."""
