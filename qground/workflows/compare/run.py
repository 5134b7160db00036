"""Each method over many seeds, on one grid and against one reference."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, cast

import numpy as np

from qground.discretize.discretization import Discretization
from qground.input import Job, build_job
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, located
from qground.optimize.options import shown
from qground.output.files import PathLike
from qground.solvers.crosscheck import REFERENCE, judged, run_reference, tolerances
from qground.solvers.kinds import refining_method
from qground.solvers.outcome import MethodResult, Outcome
from qground.solvers.run import MethodRun
from qground.workflows.compare.result import Comparison, Trials
from qground.workflows.solve.answer import conclude
from qground.workflows.solve.watch import Watcher
from qground.workflows.studies.conduct import Venue, conduct
from qground.workflows.studies.ledger import Ledger, Row
from qground.workflows.studies.plan import Plan, Source, counted, one_thread, study_document

MAX_SEEDS = 100_000
HISTORY_STEPS = 200  # kept of each run


def compare(
    source: Source,
    *,
    seeds: int = 20,
    methods: Sequence[str] | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    target: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> Comparison:
    """Run each method with `seeds` seeds, counting up from the input's. A deterministic one runs once.

    `max_evaluations` and `max_seconds` give every run the same budget. `target` is the error that runs
    are timed to; by default each method's own tolerance. The runs go to `jobs` local processes, or to
    the Dask cluster at the address `scheduler`. With `resume`, those in the checkpoint beside `output`
    are not made again. The other arguments, errors and warnings are as for `solve`.
    """
    venue = Venue(jobs, scheduler, output, overwrite, resume)
    budget = {"max_evaluations": max_evaluations, "max_seconds": max_seconds}
    plan = plan_comparison(*study_document(source, overrides, seed), methods, seeds, budget, target)
    return cast(Comparison, conduct(plan, venue))


def plan_comparison(
    document: Mapping[str, Any],
    source: str,
    methods: Sequence[str] | None,
    seeds: int,
    budget: Mapping[str, float | None],
    target: float | None,
) -> "ComparisonPlan":
    """Whatever would spoil every run is refused here."""
    seeds = counted("seeds", seeds, MAX_SEEDS)
    for name, value in {**budget, "target": target}.items():
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} = {shown(value)}: it should be a positive number.")
    job = build_job(document, methods=methods, source=source)
    shared = {key: value for key, value in budget.items() if value is not None}
    given = document.get("methods") or {}
    document = {
        **document,
        "methods": {label: {**(given.get(label) or {}), **shared} for label in job.methods},
    }
    plan = ComparisonPlan(document, None, job.tables, source, seeds, target and float(target))
    with one_thread(), located(source):
        for label, spec in plan.sample.methods.items():
            MethodRun(label, spec, plan.grid)
        if not plan.grid.states:
            raise InputError(
                "[potential]: it binds no state, so there is nothing to compare. Deepen the well."
            )
        plan.reference  # noqa: B018  (forked workers inherit it)
    return plan


@dataclass
class ComparisonPlan(Plan):
    seeds: int
    target: float | None

    @cached_property
    def sample(self) -> Job:
        return self.job({})

    @cached_property
    def grid(self) -> Discretization:
        return self.sample.problem.discretize(refining_method(self.sample.methods.values()))

    @cached_property
    def reference(self) -> Outcome:
        return run_reference(
            self.sample.problem.reference,
            self.grid.problem,
            self.grid.states,
            list(self.sample.methods.values()),
        )

    @cached_property
    def runs(self) -> list[tuple[str, int]]:
        """Seed by seed, so that an interrupted comparison is still a fair one."""
        return [
            (label, self.sample.seed + offset)
            for offset in range(self.seeds)
            for label, spec in self.sample.methods.items()
            if not (offset and spec.solver.deterministic)
        ]

    @property
    def size(self) -> int:
        return len(self.runs)

    @property
    def request(self) -> list[str]:
        return ["--seeds", str(self.seeds), *(["--target", repr(self.target)] if self.target else [])]

    def run(self, index: int, watcher: Watcher) -> Row:
        label, seed = self.runs[index]
        spec = self.sample.methods[label]
        attempt = MethodRun(label, spec, self.grid)
        outcome = attempt.run(seed, watcher.announce, partial(watcher.advance, label))
        if attempt.stop == "interrupted":
            raise KeyboardInterrupt
        if outcome is None:
            return {"stops": attempt.stop, "evaluations": attempt.solver.counter.evaluations}
        result = judged(self.grid.problem, spec, outcome, self.reference)
        return _row(result, self.reference.result.energies[0], self._target(label))

    def conclude(self, ledger: Ledger) -> Comparison:
        job, labels = self.sample, np.array([label for label, _ in self.runs], object)
        answer = conclude(replace(job, methods={}), self.grid, {REFERENCE: self.reference}, False)
        chosen = {label: np.flatnonzero(ledger.done & (labels == label)) for label in job.methods}
        methods = {label: self._trials(label, ledger, runs) for label, runs in chosen.items() if len(runs)}
        doubts = [
            f"{label} and the reference disagree. Use its default settings, or soften V."
            for label, trials in methods.items()
            if job.methods[label].solver.eigensolver and trials.stops[0] == "finished" and not trials.agreed
        ]
        for label, runs in chosen.items():
            if len(failed := runs[ledger.texts("failure")[runs] != ""]):
                seed, cause = self.runs[failed[0]][1], ledger.texts("failure")[failed[0]]
                doubts.append(
                    f"{len(failed):,} of {label}'s runs failed, the first with seed {seed}: {cause}"
                )
        if not (complete := ledger.done.all()):
            doubts.insert(
                0, f"Interrupted after {ledger.done.sum():,} of {self.size:,} runs; --resume goes on."
            )
        return Comparison(
            methods=methods,
            seeds=self.seeds,
            energies=answer.energies,
            error_estimates=answer.error_estimates,
            grid=answer.grid,
            units=job.units,
            input=job.resolved,
            flags=self.request,
            trusted=answer.trusted and not doubts,
            warnings=doubts + answer.warnings,
            title=job.title,
            seed=job.seed,
            seconds=float(np.nansum(ledger.numbers("seconds"))),
            status="complete" if complete else "interrupted",
            table=job.curve,
        )

    def _target(self, label: str) -> float:
        ground = self.reference.vectors[:1]
        return self.target or float(tolerances(self.grid.problem, self.sample.methods[label], ground)[0])

    def _trials(self, label: str, ledger: Ledger, runs: Array) -> Trials:
        def numbers(name: str, missing: float = math.nan) -> Array:
            values = ledger.numbers(name)[runs]
            return np.where(np.isnan(values), missing, values)

        def history(name: str) -> Array:
            return ledger.numbers(name, 1)[runs, : int(numbers("steps", 1).max())]

        kind, verdicts = self.sample.methods[label].kind, ledger.texts("verdicts")[runs]
        return Trials(
            kind=kind,
            deterministic=self.sample.methods[label].solver.deterministic,
            target=self._target(label),
            seeds=np.array([self.runs[index][1] for index in runs], np.uint64),
            verdicts=np.where(verdicts == "", "failed", verdicts),
            stops=ledger.texts("stops")[runs] + ledger.texts("failure")[runs],
            **{name: numbers(name) for name in ("energies", "errors", "overlaps", "evaluations", "seconds")},
            **{name: numbers(name, math.inf) for name in ("evaluations_to_target", "seconds_to_target")},
            **{name: history(name) for name in ("history_evaluations", "history_seconds", "history_errors")},
        )


def _row(result: MethodResult, level: float, target: float) -> Row:
    """The history is thinned evenly in the logarithm of the step, but only after the target is timed."""
    evaluations, seconds, errors = (
        np.append(result.records[f"history/{name}"].values, last)
        for name, last in (
            ("evaluations", result.evaluations),
            ("seconds", result.seconds),
            ("energy", result.energies[0]),
        )
    )
    errors = np.minimum.accumulate(errors - level)
    kept = np.arange(len(errors))
    if len(kept) > HISTORY_STEPS:
        kept = np.unique(np.geomspace(1, len(errors), HISTORY_STEPS).round().astype(int)) - 1
    within = errors <= target
    return {
        "verdicts": result.verdict,
        "stops": result.stop,
        "energies": result.energies[0],
        "errors": result.error,
        "overlaps": result.overlap,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "evaluations_to_target": evaluations[within.argmax()] if within.any() else math.inf,
        "seconds_to_target": seconds[within.argmax()] if within.any() else math.inf,
        "steps": len(kept),
        "history_evaluations": evaluations[kept],
        "history_seconds": seconds[kept],
        "history_errors": errors[kept],
    }
