"""A Hamiltonian on a given mesh."""
