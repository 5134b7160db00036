"""The order of each stencil, from a sweep over the size of the grid.

Run as `python examples/stencil_order.py [FOLDER]`. The oscillator's ground energy is 1/2, and the
error of a stencil of order p falls as h^p.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qground

OSCILLATOR = {"system": {"domain": [-8, 8]}, "potential": {"kind": "harmonic"}}


def main(folder="outputs"):
    sweep = qground.sweep(OSCILLATOR, {"grid.order": [2, 4, 6, 8], "grid.points": "81:241:5"})
    steps, errors = 16 / (sweep.axes["grid.points"] - 1), np.abs(sweep.energies[..., 0] - 0.5)

    figure = Figure(figsize=(5.5, 4.5), layout="constrained")
    axes, slopes = figure.subplots(), {}
    for order, error in zip(sweep.values["grid.order"], errors, strict=True):
        slopes[order] = float(np.polyfit(np.log(steps), np.log(error), 1)[0])
        axes.loglog(steps, error, "o-", label=f"order {order}: slope {slopes[order]:.2f}")
    axes.set(xlabel="step h (bohr)", ylabel="error of E0 (hartree)", title="The harmonic oscillator")
    figure.legend(loc="outside lower center", ncols=2)
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "stencil_order.png", dpi=120)
    return slopes


if __name__ == "__main__":
    for order, slope in main(*sys.argv[1:]).items():
        print(f"order {order}: the error falls as h^{slope:.2f}")
