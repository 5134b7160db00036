"""Annealing (2 sin(10 x - 1))^2 + 10 (x - 1)^2 on [0, 2], and the statistics that it records.

Run as `python examples/sine_squared.py [FOLDER]`. The specific heat peaks while the walkers move
into the deepest well, and then tends to 1/2, that of one variable in a harmonic well.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qground.optimize import minimize


def sine_squared(x):
    return (2 * np.sin(10 * x[0] - 1)) ** 2 + 10 * (x[0] - 1) ** 2


def main(folder="outputs"):
    options = {"draws": 1, "heating": "doubling", "sweeps": 40, "freezing": 1e-5}
    result = minimize(sine_squared, method="anneal", bounds=[(0, 2)], options=options)
    temperature, heat = result.trace["annealing/temperature"], result.trace["annealing/specific_heat"]

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    landscape, cooling = figure.subplots(1, 2)
    x = np.linspace(0, 2, 600)
    landscape.plot(x, sine_squared([x]), color="grey")
    landscape.plot(result.x, result.fun, "o")
    landscape.set(xlabel="x", ylabel="E", title=f"Minimum {result.fun:.8f} at {result.x[0]:.5f}")
    cooling.semilogx(temperature, heat, ".-")
    cooling.axhline(0.5, color="grey", linestyle=":")
    cooling.set(xlabel="T", ylabel="var(E) / T$^2$", title="Specific heat")
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "sine_squared.png", dpi=120)
    return {
        "x": float(result.x[0]),
        "lowest": result.fun,
        "cold_heat": float(heat[temperature < 0.01].mean()),
    }


if __name__ == "__main__":
    found = main(*sys.argv[1:])
    print("lowest {lowest:.8f} at {x:.6f}; specific heat when cold {cold_heat:.2f}".format(**found))
