"""A genetic algorithm over wavefunctions, after Grigorenko and Garcia, Physica A 284, 131 (2000)."""
