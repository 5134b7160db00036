"""The `compare` workflow: run each method over many seeds, on one grid and against one reference."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real

import numpy as np

from qground.discretize.discretization import Discretization
from qground.discretize.threads import one_thread
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, located
from qground.optimize.options import shown
from qground.solvers.crosscheck import REFERENCE, ReferenceGaveUp, judged, run_reference, tolerances
from qground.solvers.run import MethodResult, MethodRun, Outcome
from qground.workflows.compare.result import Comparison, Trials
from qground.workflows.solve.answer import conclude
from qground.workflows.studies.run import Plan, checked_count, run_study
from qground.workflows.studies.table import ResultsTable, Row
from qground.workflows.task import Progress, Task, register_workflow

MAX_SEEDS = 100_000  # so many runs measure a rate of success to 0.3%
HISTORY_STEPS = 200  # kept of each run; enough for a smooth curve


@register_workflow()
def compare(
    task: Task,
    *,
    seeds: int = 20,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    target: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
) -> Comparison:
    """Run each method over many seeds, and compare their success, errors and costs.

    Parameters
    ----------
    source, methods, seed, overrides, output, overwrite, resume
        As for `solve`.
    seeds : int
        How many seeds, counting up from the input's. A deterministic method runs once.
    max_evaluations, max_seconds : number, optional
        One budget for every run.
    target : float, optional
        Each run is timed until its error falls below this. By default it is the method's own tolerance.
    jobs : int
        The number of local processes to run on.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Comparison
        It is trusted even if a method misses the target. A run that crashes brings a QgroundWarning.

    Examples
    --------
    >>> import qground
    >>> qground.compare({"potential": {"kind": "harmonic"}}, methods=["cg"]).methods["cg"].success_rate
    1.0
    """
    seeds = checked_count("seeds", seeds, MAX_SEEDS)
    limits = {"max_evaluations": max_evaluations, "max_seconds": max_seconds}
    for name, value in {**limits, "target": target}.items():
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"{name} = {shown(value)}: it should be a positive number.")
    target = target and float(target)
    budget = {key: value for key, value in limits.items() if value is not None}
    given = task.document.get("methods") or {}
    methods = {label: {**(given.get(label) or {}), **budget} for label in task.job.methods}
    document = {**task.document, "methods": methods}
    flags = ["--seeds", str(seeds), *(["--target", repr(target)] if target else [])]
    plan = ComparisonPlan(document, None, task.job.tables, task.path, flags, seeds, target)
    with one_thread(), located(task.path):  # refuse here any input on which every run would fail
        for label, spec in plan.sample.methods.items():
            MethodRun(label, spec, plan.grid)
        if not plan.grid.states:
            raise InputError(
                "[potential]: it binds no state, so there is nothing to compare. Deepen the well."
            )
        plan.reference  # noqa: B018  (compute it once, before the workers are forked)
    return run_study(plan, task, jobs, scheduler, resume)


@dataclass
class ComparisonPlan(Plan):
    seeds: int
    target: float | None

    @cached_property
    def grid(self) -> Discretization:
        return self.sample.problem.discretize()

    @cached_property
    def reference(self) -> Outcome:
        specs = list(self.sample.methods.values())
        reference = self.sample.problem.reference_near(self.grid.continuum.levels.energies)
        try:
            return run_reference(reference, self.grid.problem, self.grid.states, specs)
        except ReferenceGaveUp:
            raise InputError(
                "[grid]: the reference gave up on it, so there is nothing to compare with. Use fewer points."
            ) from None

    @cached_property
    def runs(self) -> list[tuple[str, int]]:
        """Each run's label and seed. They are ordered by seed, so an interrupted comparison is fair."""
        return [
            (label, self.sample.seed + offset)
            for offset in range(self.seeds)
            for label, spec in self.sample.methods.items()
            if not (offset and spec.solver.deterministic)
        ]

    @property
    def size(self) -> int:
        return len(self.runs)

    def run(self, index: int, progress: Progress) -> Row:
        label, seed = self.runs[index]
        spec = self.sample.methods[label]
        method = MethodRun(label, spec, self.grid)
        outcome = method.run(seed, partial(progress.step, label))
        if method.stop == "interrupted":
            raise KeyboardInterrupt
        if outcome is None:
            return {"stops": method.stop, "evaluations": method.solver.counter.evaluations}
        result = judged(self.grid.problem, spec, outcome, self.reference)
        return _row(result, self.reference.result.energies[0], self._target(label))

    def result(self, table: ResultsTable) -> Comparison:
        job, labels = self.sample, np.array([label for label, _ in self.runs], object)
        answer = conclude(replace(job, methods={}), self.grid, {REFERENCE: self.reference}, False)
        chosen = {label: np.flatnonzero(table.done & (labels == label)) for label in job.methods}
        methods = {label: self._trials(label, table, runs) for label, runs in chosen.items() if len(runs)}
        failures = [
            f"{label} and the reference disagree. Use its default settings, or soften V."
            for label, trials in methods.items()
            if job.methods[label].solver.eigensolver and trials.stops[0] == "finished" and not trials.agreed
        ]
        causes = table.texts("failure")
        for label, runs in chosen.items():
            if len(failed := runs[causes[runs] != ""]):
                first = f"the first with seed {self.runs[failed[0]][1]}: {causes[failed[0]]}"
                failures.append(f"{len(failed):,} of {label}'s runs failed, {first}")
        fields = self.common_fields(table, "runs", failures, answer.warnings)
        fields["trusted"] &= answer.trusted
        fields |= {name: getattr(answer, name) for name in ("energies", "error_estimates", "grid")}
        return Comparison(methods=methods, seeds=self.seeds, **fields)

    def _target(self, label: str) -> float:
        ground = self.reference.vectors[:1]
        return self.target or float(tolerances(self.grid.problem, self.sample.methods[label], ground)[0])

    def _trials(self, label: str, table: ResultsTable, runs: Array) -> Trials:
        def numbers(name: str, missing: float = math.nan) -> Array:
            values = table.numbers(name)[runs]
            return np.where(np.isnan(values), missing, values)

        def history(name: str) -> Array:
            return table.numbers(name, 1)[runs, : int(numbers("steps", 1).max())]

        kind, verdicts = self.sample.methods[label].kind, table.texts("verdicts")[runs]
        return Trials(
            kind=kind,
            deterministic=self.sample.methods[label].solver.deterministic,
            target=self._target(label),
            seeds=np.array([self.runs[index][1] for index in runs], np.uint64),
            verdicts=np.where(verdicts == "", "failed", verdicts),
            stops=table.texts("stops")[runs] + table.texts("failure")[runs],
            **{name: numbers(name) for name in ("energies", "errors", "overlaps", "evaluations", "seconds")},
            **{name: numbers(name, math.inf) for name in ("evaluations_to_target", "seconds_to_target")},
            **{name: history(name) for name in ("history_evaluations", "history_seconds", "history_errors")},
        )


def _row(result: MethodResult, level: float, target: float) -> Row:
    """One run's row of the results table. A long history is thinned to logarithmically spaced steps."""
    evaluations = np.append(result.records["history/evaluations"].values, result.evaluations)
    seconds = np.append(result.records["history/seconds"].values, result.seconds)
    energies = np.append(result.records["history/energy"].values, result.energies[0])
    errors = np.minimum.accumulate(energies - level)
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
