"""Fast against classical annealing on x^4 - 16 x^2 + 5 x, which has a local minimum at x = 2.75.

Run as `python examples/double_well.py [FOLDER]`. The walkers are independent, so their mean energy is
an average over 200 runs. Moves have the textbook widths: variance T if Gaussian, scale T if Cauchy.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qground.optimize import minimize

T0, LOW, HIGH = 20.0, -10, 10
STEPS = {"anneal-classical": np.sqrt(T0) / (HIGH - LOW), "anneal-fast": T0 / (HIGH - LOW)}
TEXTBOOK = {"walkers": 200, "draws": 1, "exchange": "none", "sweeps": 1, "stages": 400, "temperature": T0}


def double_well(x):
    return x[0] ** 4 - 16 * x[0] ** 2 + 5 * x[0]


def main(folder="outputs"):
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    landscape, cooling = figure.subplots(1, 2)
    x = np.linspace(-4.5, 4.5, 400)
    landscape.plot(x, double_well([x]), color="grey")
    landscape.set(xlabel="x", ylabel="E", title="$x^4 - 16x^2 + 5x$")

    numbers = {}
    for method, step in STEPS.items():
        result = minimize(double_well, method=method, bounds=[(LOW, HIGH)], options=TEXTBOOK | {"step": step})
        means = result.trace["annealing/mean_energy"]
        numbers[method] = {"x": float(result.x[0]), "lowest": result.fun, "mean": float(means[-1])}
        cooling.semilogx(np.arange(1, means.size + 1), means, label=f"{method}: ends at {means[-1]:.1f}")
    cooling.axhline(result.fun, color="grey", linestyle=":", label=f"minimum, {result.fun:.1f}")
    cooling.set(
        xlabel="moves", ylabel="mean E", xlim=(10, None), ylim=(-80, -50), title="The average of 200 runs"
    )
    cooling.legend()
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "double_well.png", dpi=120)
    return numbers


if __name__ == "__main__":
    for method, found in main(*sys.argv[1:]).items():
        print("{:17} lowest {lowest:.6f} at {x:.6f}; final mean {mean:.2f}".format(method, **found))
