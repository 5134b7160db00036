"""The trial state exp(-a x^2 - b x^4) in the well V = x^4, optimised by several minimisers.

Run as `python examples/quartic_ansatz.py [FOLDER]`. All end at the same energy, the lowest that
the ansatz allows: between the true 0.667986 and the plain Gaussian's 0.681420. They differ in their cost,
of which the first 264 evaluations are the guesses that each one starts from.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qground

KINDS = ["newton", "polak-ribiere", "nelder-mead", "random", "evolution-strategy", "anneal"]
ANSATZ = {"formula": "exp(-a*x^2 - b*x^4)", "parameters": {"a": [0, 3], "b": [0, 1]}}


def main(folder="outputs"):
    result = qground.solve(
        {
            "system": {"domain": [-4, 4]},
            "potential": {"formula": "x^4"},
            "grid": {"points": 101, "order": 12},
            "methods": dict.fromkeys(KINDS, ANSATZ),
        }
    )
    runs = {kind: result.methods[kind] for kind in KINDS}
    lowest = min(run.energies[0] for run in runs.values())

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for kind, run in runs.items():
        evaluations, energy = (run.records[f"history/{name}"].values for name in ("evaluations", "energy"))
        axes.loglog(evaluations, np.maximum(energy - lowest, 1e-13), drawstyle="steps-post", label=kind)
    axes.set(
        xlabel="evaluations", ylabel=f"E - {lowest:.6f} (hartree)", title="Two parameters, six minimisers"
    )
    axes.legend(loc="lower left")
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "quartic_ansatz.png", dpi=120)
    return {kind: (float(run.energies[0]), run.evaluations) for kind, run in runs.items()}


if __name__ == "__main__":
    for kind, (energy, evaluations) in main(*sys.argv[1:]).items():
        print(f"{kind:20} E = {energy:.9f} after {evaluations} evaluations")
