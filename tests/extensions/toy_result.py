"""A new kind of result, defined outside the package: the absorption lines of a ground state."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

import qground
from qground import Quantity


@qground.register_result
@dataclass(frozen=True, eq=False, kw_only=True)
class Absorption(qground.Study):
    kind = "absorption"

    ground_energy: Annotated[float, Quantity(dimension="energy", heading="E0")]
    gaps: Annotated[np.ndarray, Quantity("line", "energy", heading="E - E0")]
    dipoles: Annotated[np.ndarray, Quantity("line", "debye", heading="dipole")]

    def figures(self):
        return {"lines": self.lines_figure}

    def lines_figure(self):
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5, 3), layout="constrained")
        figure.suptitle("Absorption lines")
        axes = figure.subplots()
        axes.stem(self.gaps, np.abs(self.dipoles))
        axes.set(xlabel=f"E - E0 ({self.units.energy})", ylabel="dipole (debye)")
        return figure
