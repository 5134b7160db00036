"""The runs of a comparison on one problem: on one grid, against one reference and one ladder of targets."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qground.discretize.discretization import Discretization
from qground.discretize.work import in_order
from qground.optimize.arrays import Array
from qground.optimize.driver import Run
from qground.optimize.errors import InputError, located
from qground.solvers.crosscheck import REFERENCE, ReferenceGaveUp, judged, run_reference, tolerances
from qground.solvers.run import MethodResult, MethodRun, Outcome
from qground.solvers.solver import MethodSpec
from qground.workflows.compare.result import Comparison
from qground.workflows.compare.trials import Trials
from qground.workflows.solve.answer import conclude
from qground.workflows.studies.run import Plan
from qground.workflows.studies.table import ResultsTable, Row
from qground.workflows.task import Progress

HISTORY_STEPS = 200  # kept of each run; enough for a smooth curve
LADDER = (-2, -4, -6, -8, -10)  # the default targets, in decades from the kinetic energy
ROUNDING_MARGIN = 10  # the last of them is at least this many rounding errors
WHOLE = ""  # in place of a control's name: the method with all of its parts


@dataclass
class ComparisonPlan(Plan):
    """A run is one method with one seed. Its controls follow at once, since they get the work it used."""

    seeds: int
    target: float | None
    given_targets: list[float] | None
    controls: bool

    def check(self) -> None:
        """Refuse an input on which every run would fail, and find the reference before workers are forked."""
        with located(self.source):
            for label, spec in self.sample.methods.items():
                MethodRun(label, spec, self.grid, afresh=True)
                for control in self._controls(label):
                    if (taken := f"{label}:{control}") in self.sample.methods:
                        raise InputError(f"[methods.{taken}]: a control has this label. Choose another.")
            if not self.grid.states:
                raise InputError(
                    "[potential]: it binds no state, so there is nothing to compare. Deepen the well."
                )
            self.targets  # noqa: B018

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

    @cached_property
    def targets(self) -> Array:
        """The given targets, or else powers of ten below the ground state's kinetic energy."""
        problem, ground = self.grid.problem, self.reference.vectors[0]
        if self.given_targets:
            return np.array(self.given_targets)
        least = math.ceil(math.log10(ROUNDING_MARGIN * float(problem.rounding(ground)))) - LADDER[-1]
        scale = max(round(math.log10(problem.energy_scale(ground))), least)
        return np.array([float(f"1e{scale + decades}") for decades in LADDER])

    def _controls(self, label: str) -> tuple[str, ...]:
        """A method that is itself a control has none."""
        options = self.sample.methods[label].options
        return options.controls if self.controls and not getattr(options, "control", None) else ()

    def run(self, index: int, progress: Progress) -> Row:
        label, seed = self.runs[index]
        spec = self.sample.methods[label]
        parts = {WHOLE: self._one_run(label, spec, seed, progress)}
        for control in self._controls(label):
            budget = {"max_work": max(parts[WHOLE]["work"], 1), "max_evaluations": None, "max_seconds": None}
            parts[control] = self._one_run(
                label, spec.with_options(control=control, **budget), seed, progress
            )
        row: Row = {(name, part): value for part, values in parts.items() for name, value in values.items()}
        return row | {"seconds": sum(values["seconds"] for values in parts.values())}

    def _one_run(self, label: str, spec: MethodSpec, seed: int, progress: Progress) -> Row:
        level = self.reference.result.energies[0]
        method, ladder = MethodRun(label, spec, self.grid, afresh=True), _Ladder(self.targets.tolist(), level)

        def observe(run: Run, fraction: float | None) -> None:
            ladder.note(run.counter.value, run.meter.work, run.seconds)
            progress.step(label, run, fraction)

        outcome = method.run(seed, observe)
        if method.stop == "interrupted":
            raise KeyboardInterrupt
        evaluations, seconds, _, work = method.cost
        row: Row = {
            "evaluations": evaluations,
            "seconds": seconds,
            "work": work,
            "access": " ".join(method.access),
        }
        if outcome is None or outcome.failed:
            return row | {"failure" if outcome else "stops": method.stop}
        result = judged(self.grid.problem, spec, outcome, self.reference)
        row["work_to_targets"], row["seconds_to_targets"] = ladder.finish(result.energies[0], work, seconds)
        return row | _outcome_columns(result, level, self._target(label))

    def result(self, table: ResultsTable) -> Comparison:
        job, labels = self.sample, np.array([label for label, _ in self.runs], object)
        answer = conclude(replace(job, methods={}), self.grid, {REFERENCE: self.reference}, False)
        methods, failures = {}, []
        for label, spec in job.methods.items():
            runs = np.flatnonzero(table.done & (labels == label))
            for part in (WHOLE, *self._controls(label)) if len(runs) else ():
                name = f"{label}:{part}" if part else label
                trials = methods[name] = self._trials(label, part, table, runs)
                causes = table.texts("failure")[runs] + table.texts(("failure", part))[runs]
                if len(failed := np.flatnonzero(causes != "")):
                    first = f"the first with seed {trials.seeds[failed[0]]}: {causes[failed[0]]}"
                    failures.append(f"{len(failed):,} of {name}'s runs failed, {first}")
                elif spec.solver.eigensolver and trials.stops[0] == "finished" and not trials.agreed:
                    failures.append(
                        f"{name} and the reference disagree. Use its default settings, or soften V."
                    )
        fields = self.common_fields(table, "runs", failures, answer.warnings + self._notes())
        fields["trusted"] &= answer.trusted
        fields |= {name: getattr(answer, name) for name in ("energies", "error_estimates", "grid")}
        return Comparison(methods=methods, seeds=self.seeds, targets=self.targets, **fields)

    def _notes(self) -> list[str]:
        methods = self.sample.methods.items()
        lacking = [
            label for label, spec in methods if not (spec.solver.deterministic or self._controls(label))
        ]
        note = f"There are no controls for {', '.join(lacking)}: only ga and the annealers have them."
        notes = [note] if self.controls and lacking else []
        if self.targets[-1] < (rounding := float(self.grid.problem.rounding(self.reference.vectors[0]))):
            notes.append(
                f"Targets below {rounding:.0e} {self.sample.units.energy} are within rounding, "
                "so chance decides who reaches them. Choose larger ones."
            )
        return notes

    def _tolerance(self, label: str) -> float:
        return float(tolerances(self.grid.problem, self.sample.methods[label], self.reference.vectors[:1])[0])

    def _target(self, label: str) -> float:
        return self.target or self._tolerance(label)

    def _trials(self, label: str, part: str, table: ResultsTable, runs: Array) -> Trials:
        def numbers(name: str, missing: float = math.nan, *shape: int) -> Array:
            values = table.numbers((name, part), *shape)[runs]
            return np.where(np.isnan(values), missing, values)

        def texts(name: str) -> Array:
            return table.texts((name, part))[runs]

        spec, steps = self.sample.methods[label], int(numbers("steps", 1).max())
        arrays: dict[str, Any] = {
            **{
                name: numbers(name)
                for name in ("energies", "errors", "overlaps", "evaluations", "seconds", "work")
            },
            **{name: numbers(name, math.inf) for name in ("evaluations_to_target", "seconds_to_target")},
            **{
                f"history_{name}": numbers(f"history_{name}", math.nan, 1)[:, :steps]
                for name in ("evaluations", "seconds", "work", "errors")
            },
        }
        return Trials(
            kind=spec.kind,
            deterministic=spec.solver.deterministic,
            target=self._target(label),
            seeds=np.array([self.runs[index][1] for index in runs], np.uint64),
            verdicts=np.where(texts("verdicts") == "", "failed", texts("verdicts")),
            stops=texts("stops") + texts("failure") + table.texts("failure")[runs],
            work_to_targets=numbers("work_to_targets", math.inf, len(self.targets)),
            seconds_to_targets=numbers("seconds_to_targets", math.inf, len(self.targets)),
            access=in_order(" ".join(texts("access")).split()),
            tolerance=self._tolerance(label),
            qualifier="" if part else spec.qualifier,
            control_of=label if part else None,
            **arrays,
        )


@dataclass
class _Ladder:
    """The work and time at which a run first came within each of the falling targets. It sees every step."""

    targets: list[float]
    level: float
    costs: list[tuple[float, float]] = field(default_factory=list)

    def note(self, energy: float, work: float, seconds: float) -> None:
        while len(self.costs) < len(self.targets) and energy - self.level <= self.targets[len(self.costs)]:
            self.costs.append((work, seconds))

    def finish(self, energy: float, work: float, seconds: float) -> Array:
        """Both costs for each target. It is inf unless the state that is handed back lies within that."""
        self.note(energy, work, seconds)
        costs = self.costs + [(math.inf, math.inf)] * (len(self.targets) - len(self.costs))
        return np.where(energy - self.level <= np.array(self.targets), np.transpose(costs), math.inf)


def _outcome_columns(result: MethodResult, level: float, target: float) -> Row:
    """What is kept of a run that left a state. A long history is thinned to logarithmically spaced steps."""
    evaluations, seconds, work = (
        np.append(result.records[f"history/{name}"].values, getattr(result, name))
        for name in ("evaluations", "seconds", "work")
    )
    energies = np.append(result.records["history/energy"].values, result.energies[0])
    errors = np.minimum.accumulate(np.maximum(energies, result.energies[0]) - level)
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
        "evaluations_to_target": evaluations[within.argmax()] if within.any() else math.inf,
        "seconds_to_target": seconds[within.argmax()] if within.any() else math.inf,
        "steps": len(kept),
        "history_evaluations": evaluations[kept],
        "history_seconds": seconds[kept],
        "history_work": work[kept],
        "history_errors": errors[kept],
    }
