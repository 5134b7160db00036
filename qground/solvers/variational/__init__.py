"""Minimising the energy over the parameters of an ansatz."""
