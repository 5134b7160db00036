"""A least-squares fit of c1 exp(-c2 (x - c3)^2) + c4 exp(-c5 (x - c6)^2) to 20 noisy points.

Run as `python examples/two_gaussian_fit.py [FOLDER]`. The methods are given only bounds.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qground.optimize import minimize

TRUTH = (3.0, 0.8, 3.0, 2.0, 0.5, 7.0)
BOUNDS = 2 * [(0, 5), (0.05, 5), (0, 10)]
METHODS = ("anneal", "anneal-corana", "evolution-strategy")


def model(c, x):
    return c[0] * np.exp(-c[1] * (x - c[2]) ** 2) + c[3] * np.exp(-c[4] * (x - c[5]) ** 2)


X = np.linspace(0, 10, 20)
Y = model(TRUTH, X) + np.random.default_rng(0).normal(0, 0.1, X.size)


def squares(c):
    residuals = model(c, X) - Y
    return residuals @ residuals


def main(folder="outputs"):
    results = {
        name: minimize(squares, method=name, bounds=BOUNDS, tol=1e-4, options={"draws": 8})
        for name in METHODS
    }

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    fit, progress = figure.subplots(1, 2)
    x = np.linspace(0, 10, 300)
    fit.plot(X, Y, "ko", markersize=4)
    fit.plot(x, model(results["anneal"].x, x))
    fit.set(xlabel="x", ylabel="y", title="The data, and anneal's fit")
    for name, result in results.items():
        progress.semilogy(result.history[:, 0], result.history[:, 2], label=f"{name}: {result.fun:.5f}")
    progress.set(xlabel="evaluations", ylabel="sum of squares", title="The best so far")
    progress.legend()
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "two_gaussian_fit.png", dpi=120)
    return results


if __name__ == "__main__":
    for name, result in main(*sys.argv[1:]).items():
        print(f"{name:19} {result.fun:.6f} at {result.x.round(3)} after {result.nfev} evaluations")
