"""Salazar and Toral's comparison of hybrid, fast and classical annealing, in ten variables.

    E = 1e-4 sum z_i^2 (1 - cos(z_i) / 2),   z_i = 10 (x_i - i + 5),   lowest 0 at x_i = i - 5

Run as `python examples/hybrid_annealing.py [FOLDER]`. A gradient counts as one evaluation. The 20
runs of a method are independent walkers. The loop is stepped by hand, to follow each of them.

The published advantage of several orders of magnitude needs a long run. After 50,000 evaluations
10 of 20 hybrid runs with 20 leaps are below 1e-6, and 3 with one leap. Classical and fast annealing
stall near 3e-2 and 5e-3, and the other hybrid runs are trapped at 6e-3 or higher. After 200,000
(`main(evaluations=200_000)`) the counts are 20 and 13, and the other two stall near 2e-2 and 3e-3.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qground.optimize.annealing import ANNEALERS
from qground.optimize.driver import EvaluationCounter
from qground.optimize.objective import Objective

MINIMUM, BOX, RUNS, STAGES, T0 = np.arange(1, 11) - 5.0, np.full(10, 10.0), 20, 100, 0.3
HYBRID = {"rate": 0.15, "step": 0.06}
METHODS = {  # the method, the evaluations in one move, and its options
    "classical": ("anneal-classical", 1, {"step": np.sqrt(T0) / 20}),
    "fast": ("anneal-fast", 1, {"step": T0 / 20}),
    "hybrid, 1 leap": ("anneal-hybrid", 2, HYBRID | {"leaps": 1}),
    "hybrid, 20 leaps": ("anneal-hybrid", 21, HYBRID | {"leaps": 20}),
}


def energy(x):
    z = 10 * (x - MINIMUM)
    return 1e-4 * (z**2 * (1 - np.cos(z) / 2)).sum(axis=1)


def gradient(x):
    z = 10 * (x - MINIMUM)
    return 1e-3 * z * (2 - np.cos(z) + z * np.sin(z) / 2)


def cool(method, moves, settings):
    """Return the lowest energy so far, as an array (stage, run)."""
    entry, rng = ANNEALERS[method], np.random.default_rng(0)
    shared = {"walkers": RUNS, "exchange": "none", "temperature": T0, "stages": STAGES, "freezing": 1e-30}
    options = entry.options(**shared, **settings, sweeps=max(moves // STAGES, 1))
    loop = entry.method(
        Objective(energy, -BOX, BOX, EvaluationCounter(), jac=gradient),
        options,
        rng.uniform(-5, 5, (RUNS, 10)),
    )
    chain, energies = loop.start(rng), []
    while not chain.done:
        energies.append(loop.step(chain).energies.copy())
    return np.minimum.accumulate(energies)


def main(folder="outputs", evaluations=50_000):
    figure, finals = Figure(figsize=(11, 3.6), layout="constrained"), {}
    panels = figure.subplots(1, len(METHODS), sharey=True)
    for axes, (label, (method, cost, settings)) in zip(panels, METHODS.items(), strict=True):
        lowest = cool(method, evaluations // cost, settings)
        spent = np.linspace(0, evaluations, len(lowest) + 1)[1:]
        axes.semilogy(spent, lowest, color="C0", linewidth=0.7, alpha=0.7)
        axes.set(xlabel="evaluations", title=f"{label}\n{np.sum(lowest[-1] < 1e-6)} of {RUNS} below 1e-6")
        finals[label] = lowest[-1]
    panels[0].set(ylabel="lowest E of each run")
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "hybrid_annealing.png", dpi=120)
    return finals


if __name__ == "__main__":
    for label, finals in main(*sys.argv[1:2]).items():
        print(f"{label:17} median {np.median(finals):.1e}; {np.sum(finals < 1e-6)} of {RUNS} below 1e-6")
