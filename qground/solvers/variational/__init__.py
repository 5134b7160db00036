"""The variational method: E0 <= <psi|H|psi> / <psi|psi>, minimised over the parameters of an ansatz."""
