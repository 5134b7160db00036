"""Simulated annealing: one loop of proposal x acceptance x schedule."""
