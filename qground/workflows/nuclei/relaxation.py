"""The equilibrium geometry of an input's nuclei."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from qground.input.motion import RelaxKeys
from qground.output.files import PathLike
from qground.workflows.nuclei.equilibrium import Descent
from qground.workflows.nuclei.motion import Journey
from qground.workflows.nuclei.result import Relaxation
from qground.workflows.studies.conduct import StudyWatcher, delivered
from qground.workflows.studies.plan import Source


def relax(
    source: Source,
    *,
    methods: Sequence[str] | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Relaxation:
    """Move the nuclei to the nearest minimum of the energy, with its frequencies if they have masses.

    The settings are the input's [relax] table. `methods` solve the final geometry, and the other arguments
    are as for `solve`. Where no minimum is found, the result comes with a QgroundWarning.
    """
    journey = Relaxing(source, methods, overrides, seed, output, overwrite, StudyWatcher())
    return cast(Relaxation, delivered(journey.save(journey.run())))


class Relaxing(Journey):
    outcome = Relaxation

    def travel(self) -> None:
        keys = RelaxKeys.parse(self.job.resolved.get("relax", {}), "[relax]")
        self.descent = descent = Descent(self.job.problem, keys, self.job.seed, self.log.add, self.tick)
        descent.run()
        self.log.doubts = descent.here.doubts  # those of the way there do not matter
        if descent.trouble:
            self.doubts.append(descent.trouble)
        if descent.nudges:
            self.notes.append("The forces vanished on a saddle, so the nuclei were pushed off it downhill.")
        start, margin = np.array(self.nuclei.positions), 1e-4 * self.nuclei.softening
        gaps = descent.positions[:, None] - descent.positions
        if ((start[:, None] < start) & (gaps > margin)).any():
            self.notes.append("Nuclei have passed through each other, as the softened repulsion allows.")
        if (np.abs(gaps) < margin).sum() > len(start):
            self.notes.append("Nuclei have ended at one place, as the softened repulsion allows.")

    def findings(self) -> dict[str, Any]:
        found = {name: getattr(self.descent, name) for name in ("evaluations", "frequencies", "modes")}
        return found | {"minimiser": self.descent.keys.minimiser}
