"""The bands of a cosine lattice, from a sweep over the Bloch phase.

Run as `python examples/band_structure.py [FOLDER]`. With V = q cos(2x) and mass 1, Schroedinger's
equation is Mathieu's with a = 2E, so the band edges are its characteristic values.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import qground

LATTICE = {
    "title": "Cosine lattice",
    "system": {"domain": [0, "pi"], "boundary": "periodic", "states": 4},
    "potential": {"formula": "q * cos(2*x)"},
    "parameters": {"q": 1.0},
}


def main(folder="outputs"):
    sweep = qground.sweep(LATTICE, {"system.bloch_phase": "-pi:pi:41"})
    edges = [(float(band.min()), float(band.max())) for band in sweep.energies.T]

    figure = Figure(figsize=(5, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(sweep.axes["system.bloch_phase"], sweep.energies)
    for bottom, top in edges:
        axes.axhspan(bottom, top, color="0.92", zorder=0)
    axes.set(xlabel="Bloch phase", ylabel="E (hartree)", title="The bands of V = cos 2x")
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "band_structure.png", dpi=120)
    return edges


if __name__ == "__main__":
    for n, (bottom, top) in enumerate(main(*sys.argv[1:])):
        print(f"band {n}: from {bottom:.9f} to {top:.9f} hartree")
