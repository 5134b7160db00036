"""The runs of a comparison on several problems."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from qground.input.job import Job
from qground.output.checkpoint import fingerprint
from qground.workflows.compare.many import MultiComparison
from qground.workflows.compare.plan import ComparisonPlan
from qground.workflows.studies.run import Runs
from qground.workflows.studies.table import ResultsTable, Row
from qground.workflows.task import Progress


@dataclass
class ManyPlan(Runs):
    """The runs of each problem in turn."""

    plans: Mapping[str, ComparisonPlan]
    unsupported: Mapping[str, list[str]]
    flags: list[str]

    @cached_property
    def _ends(self) -> list[int]:
        return list(accumulate((plan.size for plan in self.plans.values()), initial=0))

    @property
    def size(self) -> int:
        return self._ends[-1]

    @property
    def samples(self) -> list[Job]:
        return [plan.sample for plan in self.plans.values()]

    def fingerprint(self) -> str:
        return fingerprint({name: plan.fingerprint() for name, plan in self.plans.items()}, None)

    def run(self, index: int, progress: Progress) -> Row:
        place = bisect_right(self._ends, index) - 1
        return list(self.plans.values())[place].try_run(index - self._ends[place], progress)

    def result(self, table: ResultsTable) -> MultiComparison:
        parts = map(table.part, self._ends, self._ends[1:])
        problems = {
            name: plan.result(part)
            for (name, plan), part in zip(self.plans.items(), parts, strict=True)
            if part.count
        }
        complete = table.count == self.size
        warnings = (
            []
            if complete
            else [f"Interrupted after {table.count:,} of {self.size:,} runs; --resume goes on."]
        )
        places: dict[str, list[str]] = {}
        for name, problem in problems.items():
            for warning in problem.warnings[problem.status == "interrupted" :]:
                places.setdefault(warning, []).append(name)
        warnings += [
            text if len(names) == len(problems) > 1 else f"{', '.join(names)}: {text}"
            for text, names in places.items()
        ]
        return MultiComparison(
            problems=list(problems.values()),
            names=list(problems),
            unsupported=self.unsupported,
            flags=self.flags,
            title=f"{len(problems)} problem{'s' * (len(problems) > 1)}",
            seed=self.samples[0].seed,
            seconds=sum(problem.seconds for problem in problems.values()),
            trusted=complete and all(problem.trusted for problem in problems.values()),
            warnings=warnings,
            status="complete" if complete else "interrupted",
        )
