"""ln det(m^2 - Laplacian) on a periodic square lattice: the free energy of a free field, times two.

Run as `python examples/log_determinant.py [FOLDER]`. The eigenvalues m^2 + 4 sin^2(k_x/2) + 4 sin^2(k_y/2)
give the exact answer. `logdet` sees only the stencil, as a function. Its error falls as 1/sqrt(probes).
That error is estimated from the same probes, so it is itself uncertain when they are few.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qground.optimize import logdet

SIDE, MASS, PROBES = 100, 0.5, [8, 16, 32, 64, 128]


def stencil(vector):
    field = vector.reshape(SIDE, SIDE)
    neighbours = sum(np.roll(field, shift, axis) for shift in (-1, 1) for axis in (0, 1))
    return ((MASS**2 + 4) * field - neighbours).ravel()


def main(folder="outputs"):
    waves = 4 * np.sin(np.pi * np.arange(SIDE) / SIDE) ** 2
    exact = float(np.log(MASS**2 + waves + waves[:, None]).sum())
    values, errors = np.array([logdet(stencil, probes, seed=probes, size=SIDE**2) for probes in PROBES]).T

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.axhline(exact, color="grey", label="exact")
    axes.errorbar(PROBES, values, errors, fmt="o", capsize=3, label="logdet, with its error")
    axes.set(
        xscale="log", xlabel="random vectors", ylabel="ln det", title=f"A free field on {SIDE} x {SIDE} sites"
    )
    axes.legend()
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "log_determinant.png", dpi=120)
    return {"exact": exact, "values": values, "errors": errors}


if __name__ == "__main__":
    found = main(*sys.argv[1:])
    print(f"ln det = {found['values'][-1]:.0f} +- {found['errors'][-1]:.0f}; exactly {found['exact']:.1f}")
