"""The dissociation curve of one-dimensional H2, exactly and by LDA, which cannot break the bond properly.

Run as `python examples/dissociation.py [FOLDER]`. With the input below in a file, the same sweep is
    qground sweep h2.toml --vary interaction.theory=exact,lda --vary parameters.bond=0.8,1.2,1.6,2,3,4,6,10
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import qground

H2 = {
    "parameters": {"bond": 1.6},
    "potential": {"kind": "nuclei", "positions": ["-bond/2", "bond/2"]},
    "interaction": {"kind": "soft-coulomb", "electrons": 2},
}
THEORIES, BONDS = ["exact", "lda"], [0.8, 1.2, 1.6, 2, 3, 4, 6, 10]


def main(folder="outputs", bonds=BONDS):
    sweep = qground.sweep(H2, vary={"interaction.theory": THEORIES, "parameters.bond": bonds})
    curves = dict(zip(THEORIES, sweep.energies[..., 0], strict=True))
    atom = qground.solve({"potential": {"kind": "nuclei", "positions": [0]}}, methods=["cg"])

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for theory, energies in curves.items():
        axes.plot(bonds, energies, "o-", label=theory)
    axes.axhline(2 * atom.energies[0], color="grey", linestyle=":", label="two atoms")
    axes.set(xlabel="bond length (bohr)", ylabel="total energy (hartree)", title="H$_2$")
    axes.legend()
    Path(folder).mkdir(parents=True, exist_ok=True)
    figure.savefig(Path(folder) / "dissociation.png", dpi=120)
    return curves


if __name__ == "__main__":
    for theory, energies in main(*sys.argv[1:]).items():
        print(f"{theory:6} lowest {energies.min():.8f}; at {BONDS[-1]} bohr {energies[-1]:.8f}")
