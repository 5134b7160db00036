"""Steepest descent against conjugate gradients, on A = diag(0.001, 0.01) and b = (0.001, 0.002).

Run as `python examples/conjugate_gradients.py [FOLDER]`. From (20, -1.9) steepest descent zigzags, and
each step leaves at most (10 - 1) / (10 + 1) of the error. Conjugate gradients need two steps.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qground.optimize import solve_linear

A, B, START = np.diag([0.001, 0.01]), np.array([0.001, 0.002]), [20, -1.9]


def main(folder="outputs"):
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    plane, convergence = figure.subplots(1, 2, width_ratios=[2, 1])
    points = np.stack(np.meshgrid(np.linspace(-3, 22, 200), np.linspace(-5, 5, 100)), axis=-1)
    plane.contour(*points.T, (np.vecdot(points, points @ A) / 2 - points @ B).T, 12, colors="lightgrey")
    errors = {}
    for method in ("steepest-descent", "conjugate-gradients"):
        iterates = solve_linear(A, B, START, method, max_iterations=75, keep=True).iterates
        errors[method] = np.abs(iterates - B / A.diagonal()).max(axis=1)
        plane.plot(*iterates.T, ".-", label=method)
        convergence.semilogy(np.maximum(errors[method], 1e-16), ".-")
    plane.set(xlabel="$x_1$", ylabel="$x_2$", aspect="equal", title="Iterates")
    plane.legend(loc="upper left")
    convergence.set(xlabel="step", ylabel="largest error in x", title="Convergence")
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "conjugate_gradients.png", dpi=120)
    return {method: {"steps": len(error) - 1, "error": float(error[-1])} for method, error in errors.items()}


if __name__ == "__main__":
    for method, found in main(*sys.argv[1:]).items():
        print(f"{method}: off by {found['error']:.2e} after {found['steps']} steps")
