"""The checkpoint of one run: the methods that have finished, and the present one between two steps."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, is_dataclass

import numpy as np

from qground import __version__
from qground.input.job import Job
from qground.optimize.arrays import Array
from qground.optimize.driver import Run, State
from qground.optimize.errors import InputError
from qground.output import hdf5
from qground.output.checkpoint import Checkpoint, fingerprint
from qground.output.files import PathLike
from qground.solvers.crosscheck import REFERENCE
from qground.solvers.outcome import Outcome
from qground.workflows.loading import load
from qground.workflows.solve.result import Result


@dataclass
class Progress:
    """The grid is stored because a Python function can change while the input reads the same."""

    x: Array
    potential: Array
    finished: dict[str, Outcome | None] = field(default_factory=dict)
    unfinished: dict[str, Run] = field(default_factory=dict)


class RunCheckpoint(Checkpoint):
    """A checkpoint that also knows what earlier attempts at the run have left at the output's path."""

    def __init__(
        self,
        job: Job,
        output: PathLike,
        *,
        check: bool,
        resume: bool,
        announce: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        super().__init__(output, fingerprint(job.resolved, job.curve, check), announce, warn)
        self.job, self.output, self.check, self.resume = job, output, check, resume

    def finished_result(self) -> Result | None:
        """The output, if `resume` finds that this very input has already been run to its end."""
        if not self.resume or self.path.exists() or "<Python function" in repr(self.job.resolved):
            return None
        earlier = self._earlier_result()
        if earlier and earlier.status == "complete" and (REFERENCE in earlier.methods) == self.check:
            return earlier
        return None

    def progress(self, x: Array, potential: Array) -> Progress:
        """What has been done on this grid. Call it once the solvers, and so their states, are loaded."""
        if not self.begin(self.resume):
            return Progress(x, potential)
        saved: Progress = self.read(Progress, State, *_minimisers_dataclasses())
        if not (_alike(saved.x, x) and _alike(saved.potential, potential)):
            raise self.refusal("a different potential or grid")
        return saved

    def may_replace(self, result: Result, overwrite: bool) -> bool:
        """A resumed run replaces its own interrupted result. An interrupted run replaces nothing else."""
        if overwrite and result.status == "complete":
            return True
        earlier = self._earlier_result() if self.resume or overwrite else None
        return earlier is not None and earlier.status == "interrupted"

    def _earlier_result(self) -> Result | None:
        """The result now at the output's path, if it is this input's."""
        try:
            with hdf5.opening(self.output) as file:
                if (file.attrs["kind"], file.attrs["qground_version"]) != ("run", __version__):
                    return None
            earlier = load(self.output)
        except InputError:
            return None
        same_table = fingerprint({}, earlier.table) == fingerprint({}, self.job.curve)
        return earlier if earlier.input == self.job.resolved and same_table else None


def _alike(saved: Array, present: Array) -> bool:
    """Equal but for rounding, in which two machines of a cluster may differ."""
    if saved.shape != present.shape:
        return False
    return np.allclose(saved, present, rtol=1e-13, atol=1e-12 * np.median(np.abs(present - present.min())))


def _minimisers_dataclasses() -> list[type]:
    """A minimiser's state may hold any of its module's dataclasses, such as a simplex."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("qground.optimize.")]
    found = (value for module in modules for value in vars(module).values())
    return [value for value in found if isinstance(value, type) and is_dataclass(value)]
