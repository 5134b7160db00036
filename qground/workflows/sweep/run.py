"""An input solved at every point of a product of keys' values."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from operator import getitem
from time import perf_counter
from typing import Any, cast

import numpy as np

from qground.input import Job
from qground.input.document import plain
from qground.input.overrides import key_path
from qground.optimize.errors import InputError, located
from qground.optimize.options import shown
from qground.output.files import PathLike
from qground.workflows.solve.run import run_job
from qground.workflows.solve.watch import Watcher
from qground.workflows.studies.conduct import Venue, conduct
from qground.workflows.studies.ledger import Ledger, Row
from qground.workflows.studies.plan import Plan, Source, study_document
from qground.workflows.sweep import tabulate
from qground.workflows.sweep.axes import as_text, is_range, read_axes
from qground.workflows.sweep.result import NOT_RUN, OK, Sweep

PROBES = 64  # points that are tried in search of a valid one
TABLE_KEYS = (["potential"], ["potential", "file"], ["potential", "columns"], ["potential", "lines"])


def sweep(
    source: Source,
    vary: Mapping[str, Any],
    *,
    methods: Sequence[str] | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> Sweep:
    """Solve the input at every combination of the values in `vary`.

    `vary` maps dotted keys to sequences, or to text as the command takes it: {"grid.order": [2, 4],
    "system.bloch_phase": "0:pi:21"}. Unless the input or `methods` says otherwise, each point is solved
    by cg and checked by the reference. A point that fails is recorded with its cause, and a
    QgroundWarning follows. The other arguments are as for `compare`.
    """
    venue = Venue(jobs, scheduler, output, overwrite, resume)
    plan = plan_sweep(source, vary, methods, overrides or {}, seed)
    return cast(Sweep, conduct(plan, venue))


def plan_sweep(
    source: Source,
    vary: Mapping[str, Any],
    methods: Sequence[str] | None,
    overrides: Mapping[str, Any],
    seed: int | None,
) -> "SweepPlan":
    """A fault that no value can fix, such as a misspelt key, is refused here."""
    axes = read_axes(vary)
    given, path = study_document(source, None, seed)
    with located(path):
        document, _ = study_document(given, overrides, seed)
        paths = {key: key_path(key) for key in axes}
    changed = [*map(key_path, overrides), *paths.values()]
    if not (methods or given.get("methods") or ["methods"] in changed):
        methods = list(dict.fromkeys(["cg", *_methods_named(changed)]))
    chosen = [methods] if isinstance(methods, str) else list(methods or [])
    texts = {key: it if isinstance(it, str) else as_text(axes[key]) for key, it in vary.items()}
    plan = SweepPlan(document, chosen or None, {}, path, axes, texts)
    plan.read_tables([key for key in axes if paths[key][:2] in TABLE_KEYS])
    for key, parts in paths.items():
        if parts[0] == "units":
            raise InputError(f"--vary {key}: all points share their units. Run a sweep for each unit.")
        if idle := set(_methods_named([parts])) - set(plan.sample.methods):
            raise InputError(f"--vary {key}: {shown(idle.pop())} is not among the methods that run. Add it.")
        if is_range(texts[key]) and _is_count(plan.sample, parts):
            axes[key] = list(dict.fromkeys(map(round, axes[key])))
    return plan


def _methods_named(paths: Sequence[list[str]]) -> list[str]:
    return [parts[1] for parts in paths if parts[0] == "methods" and len(parts) > 1]


def _is_count(job: Job, parts: list[str]) -> bool:
    with suppress(LookupError, TypeError):
        return type(reduce(getitem, parts, cast(Any, job.resolved))) is int
    return False


@dataclass
class SweepPlan(Plan):
    axes: Mapping[str, list[Any]]
    texts: Mapping[str, str]  # the axes as --vary takes them

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def flags(self) -> list[str]:
        varied = [("--vary", f"{key}={text}") for key, text in self.texts.items()]
        return [word for pair in [*varied, *(("--method", it) for it in self.methods or [])] for word in pair]

    @property
    def request(self) -> Any:
        return self.flags, plain(self.document)

    @cached_property
    def sample(self) -> Job:
        """A valid point's Job. Failing that the input's own, if the faults depend on the values."""
        faults: list[InputError] = []
        for values in self._probes():
            try:
                return self.job(values)
            except InputError as error:
                faults.append(error)
        if len(set(map(str, faults))) > 1:
            with suppress(InputError):
                return self.job({})
        raise faults[0]

    def values(self, index: int) -> dict[str, Any]:
        places = np.unravel_index(index, self.shape)
        return {key: values[place] for (key, values), place in zip(self.axes.items(), places, strict=True)}

    def read_tables(self, keys: Sequence[str]) -> None:
        """Read every table that these keys choose. One that cannot be read fails its own points later."""
        for chosen in product(*(self.axes[key] for key in keys)):
            for values in self._probes():
                with suppress(InputError):
                    self.tables = {
                        **self.tables,
                        **self.job(values | dict(zip(keys, chosen, strict=True))).tables,
                    }
                    break

    def _probes(self) -> Iterator[dict[str, Any]]:
        """The first point, the last, and others from all over."""
        others = np.random.default_rng(0).choice(self.size, min(self.size, PROBES), replace=False)
        return map(self.values, dict.fromkeys([0, self.size - 1, *others.tolist()]))

    def run(self, index: int, watcher: Watcher) -> Row:
        began = perf_counter()
        result = run_job(self.job(self.values(index)), watcher=watcher)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return tabulate.row_of(result, perf_counter() - began)

    def conclude(self, ledger: Ledger) -> Sweep:
        job, causes = self.sample, ledger.texts("failure")
        statuses = np.where(ledger.done, np.where(causes == "", OK, causes), NOT_RUN)
        complete, failed = ledger.done.all(), np.flatnonzero(causes != "")
        doubts = (
            []
            if complete
            else [f"Interrupted after {ledger.done.sum():,} of {self.size:,} points; --resume goes on."]
        )
        if len(failed):
            doubts.append(f"{len(failed):,} of {self.size:,} points failed.")
        return Sweep(
            values={key: plain(values) for key, values in self.axes.items()},
            statuses=statuses.reshape(self.shape),
            **tabulate.arrays(ledger, dict(zip(self.axes, self.shape, strict=True))),
            units=job.units,
            input=plain(self.document),
            flags=self.flags,
            trusted=not doubts,
            warnings=doubts
            + tabulate.remarks(causes, self.values)
            + tabulate.remarks(ledger.texts("notes"), self.values),
            title=job.title if "title" not in self.axes else "",
            seed=job.seed,
            seconds=float(np.nansum(ledger.numbers("seconds"))),
            status="complete" if complete else "interrupted",
            table=job.curve if len(self.tables) == 1 else None,
        )
