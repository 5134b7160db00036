"""What `relax` and `dynamics` share: the input, a log of the path, and a cross-checked solve at its end."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import Any, ClassVar

import numpy as np
from scipy.interpolate import CubicSpline

from qground.input import build_job
from qground.optimize.arrays import Array
from qground.optimize.driver import Run
from qground.optimize.errors import InputError, located
from qground.output import save
from qground.output.files import PathLike, check_writable
from qground.output.result import Study
from qground.workflows.nuclei.result import Motion
from qground.workflows.nuclei.surface import Landing
from qground.workflows.solve.result import Result
from qground.workflows.solve.run import run_job
from qground.workflows.solve.watch import Watcher
from qground.workflows.studies.conduct import StudyWatcher
from qground.workflows.studies.plan import Source, one_thread, study_document

PICTURE_POINTS = 601
FAINT = 1e-7  # of a density's peak: where its picture ends


class Log:
    """Every step's geometry, energy and forces. Of the densities it keeps at most `snapshots`, evenly."""

    def __init__(self, snapshots: int) -> None:
        self.snapshots, self.stride = snapshots, 1
        self.rows: list[tuple[Array, Array, float]] = []
        self.kept: dict[int, Landing] = {}
        self.doubts: list[str] = []  # those of the first step that had any

    def add(self, positions: Array, landing: Landing) -> None:
        step = len(self.rows)
        self.stride *= 2 if math.ceil(step / self.stride) >= self.snapshots else 1
        self.rows.append((positions, landing.forces, landing.energy))
        self.kept = {at: it for at, it in self.kept.items() if at % self.stride == 0} | {step: landing}
        self.doubts = self.doubts or [f"At step {step}: {doubt}" for doubt in landing.doubts]

    def arrays(self) -> dict[str, Array]:
        """The densities are put on one even grid, since the mesh follows the nuclei."""
        positions, forces, energies = map(np.array, zip(*self.rows, strict=True))
        landings = self.kept.values()
        seen = np.concatenate([it.x[it.density >= FAINT * it.density.max()] for it in landings])
        x = np.linspace(seen.min(), seen.max(), PICTURE_POINTS)
        densities = [CubicSpline(it.x, it.density, extrapolate=False)(x) for it in landings]
        return {
            "positions": positions[-1],
            "forces": forces[-1],
            "path_positions": positions,
            "path_forces": forces,
            "path_energies": energies,
            "x": x,
            "snapshot_steps": np.array(list(self.kept)),
            "densities": np.nan_to_num(densities).clip(min=0),
        }


class Journey(Watcher, ABC):
    """Call `run`, and then `save`. An input without [methods] has its final geometry solved by cg."""

    outcome: ClassVar[type[Motion]]

    def __init__(
        self,
        source: Source,
        methods: Sequence[str] | None,
        overrides: Mapping[str, Any] | None,
        seed: int | None,
        output: PathLike | None,
        overwrite: bool,
        watcher: StudyWatcher,
    ) -> None:
        document, path = study_document(source, overrides, seed)
        chosen = methods or (None if document.get("methods") else ["cg"])
        self.job = job = build_job(document, methods=chosen, source=path)
        if not job.problem.nuclei:
            with located(path):
                raise InputError(
                    f'[potential]: {self.outcome.kind} moves nuclei, and V has none. Use kind = "nuclei"; '
                    "`qground init h2` writes an example."
                )
        for file in job.files if output is not None else ():
            check_writable(output or "", source=file)
        self.nuclei, self.output, self.overwrite, self.watcher = (
            job.problem.nuclei,
            output,
            overwrite,
            watcher,
        )
        self.log, self.count = Log(50), (0, 1)
        self.doubts: list[str] = []
        self.notes: list[str] = []

    @abstractmethod
    def travel(self) -> None:
        """Move the nuclei, and fill the log."""

    @abstractmethod
    def findings(self) -> dict[str, Any]:
        """The outcome's own fields. The journey may have been interrupted."""

    def run(self) -> Study:
        """An interrupt is passed on only if the log is empty."""
        began, job, final = perf_counter(), self.job, None
        with suppress(KeyboardInterrupt), one_thread():
            try:
                with located(job.source):
                    self.travel()
                nuclei = replace(self.nuclei, positions=tuple(self.log.rows[-1][0].tolist()))
                final = run_job(replace(job, problem=job.problem.with_nuclei(nuclei)), watcher=self)
            finally:
                self.watcher.end()
        if not self.log.rows:
            raise KeyboardInterrupt
        final = final if final and final.status == "complete" else None
        fields: dict[str, Any] = self.findings() | self.log.arrays() | self._verdict(final)
        doubts = self.doubts + self.log.doubts
        return self.outcome(
            **fields,
            units=job.units,
            input=job.resolved,
            flags=[],
            trusted=not doubts and bool(final and final.trusted),
            warnings=doubts + self.notes + (final.warnings if final else []),
            title=job.title,
            seed=job.seed,
            seconds=perf_counter() - began,
            status="complete" if final else "interrupted",
        )

    def save(self, study: Study) -> Study:
        """An interrupted journey replaces nothing."""
        if self.output is None:
            return study
        return save(study, self.output, overwrite=self.overwrite and study.status == "complete")

    def tick(self, done: int, total: int) -> None:
        self.count = done, total
        self.watcher.count(done, total)

    def advance(self, label: str, run: Run, fraction: float | None) -> None:
        self.tick(*self.count)

    def _verdict(self, final: Result | None) -> dict[str, Any]:
        followed, methods = self.log.rows[-1][2], final.methods if final else {}
        if not final:
            self.doubts.insert(0, "Interrupted: this is the path so far, and nothing has checked its end.")
        elif (gap := abs(final.energies[0] - followed)) > 10 * final.error_estimates[0] + 1e-7 * (
            self.nuclei.charge_squared / self.nuclei.softening
        ):
            self.doubts.append(
                f"The path's last energy is {gap:.1e} {self.job.units.energy} from that of a fresh solution: "
                "the electrons may have left the ground state. Sweep the distance to look for a crossing."
            )
        return {
            "energies": final.energies if final else np.array([followed]),
            "error_estimates": final.error_estimates if final else np.array([math.inf]),
            "grid": final.grid if final else "not recorded",
            "method": np.array(list(methods), object),
            "method_energies": np.array([it.energies[0] for it in methods.values()]),
            "method_verdicts": np.array([it.verdict or "" for it in methods.values()], object),
        }
