"""Exact one-dimensional helium against the iDEA package."""

import contextlib
import io
from collections.abc import Iterator

import numpy as np

import qground
from benchmarks.timing import Row, race, require

ENERGY = -2.238257824108
HELIUM = {
    "potential": {"kind": "nuclei", "positions": [0], "charges": [2]},
    "interaction": {"kind": "soft-coulomb"},
}


def idea_energy(half_width: float, points: int) -> float:
    """With its highest stencil, and asking its eigensolver for one level only."""
    import iDEA

    x = np.linspace(-half_width, half_width, points)
    system = iDEA.system.System(x, -2 / np.hypot(x, 1), 1 / np.hypot(x[:, None] - x, 1), "ud")
    with contextlib.redirect_stdout(io.StringIO()):
        return iDEA.methods.interacting.solve(system, k=0, level=1).energy


def exact_helium() -> Iterator[Row]:
    """Both get the narrowest box that is wide enough, and the peer its smallest sufficient grid."""
    half_width = 10.0

    def ours() -> float:
        problem = HELIUM | {"system": {"domain": [-half_width, half_width]}, "grid": {"tolerance": 1e-8}}
        return qground.solve(problem, check=False).energies[0]

    require(ours() - ENERGY, 1e-8, "cg")
    points = next(n for n in range(51, 200, 5) if abs(idea_energy(half_width, n) - ENERGY) <= 1e-8)
    note = f"on the {points} points that just suffice; qground finds its own mesh"
    yield Row("exact helium to 1e-8", "iDEA", *race(ours, lambda: idea_energy(half_width, points), 9), note)
