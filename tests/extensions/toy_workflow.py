"""A new workflow, defined outside the package: the absorption lines of a ground state."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

import qground
from qground import Quantity


class AbsorptionKeys(qground.Options):
    """The input's table [absorption]."""

    lines: int = Field(3, ge=1, description="How many excited states to include.")


@qground.register_result
@dataclass(frozen=True, eq=False, kw_only=True)
class Absorption(qground.Study):
    kind = "absorption"

    ground_energy: Annotated[float, Quantity(dimension="energy", heading="E0")]
    gaps: Annotated[np.ndarray, Quantity("line", "energy", heading="E - E0")]
    dipoles: Annotated[np.ndarray, Quantity("line", "length", heading="dipole")]

    def figures(self):
        return {"lines": self.lines_figure}

    def lines_figure(self):
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5, 3), layout="constrained")
        figure.suptitle("Absorption lines")
        axes = figure.subplots()
        axes.stem(self.gaps, self.dipoles)
        axes.set(xlabel=f"E - E0 ({self.units.energy})", ylabel=f"dipole ({self.units.length})")
        return figure


@qground.register_workflow(AbsorptionKeys)
def absorption(task):
    """Find the energy and the dipole |<n|x|0>| of each transition from the ground state."""
    run = task.solve({"system.states": task.keys.lines + 1, "observables.dipole": "x"})
    return Absorption(
        ground_energy=run.energies[0],
        gaps=run.energies[1:] - run.energies[0],
        dipoles=np.abs(run.observables["dipole"][1:, 0]),
        trusted=run.trusted,
        warnings=run.warnings,
        **task.job.provenance,
    )
