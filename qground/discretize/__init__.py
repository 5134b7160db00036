"""From a differential equation to a discrete problem: uniform grids, spectral elements and bases."""
