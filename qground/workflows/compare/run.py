"""The `compare` workflow: run each method over many seeds, on one problem or on several."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.resources import files
from numbers import Real
from pathlib import Path
from tomllib import loads
from typing import Any

from qground.discretize.threads import one_thread
from qground.input.methods import choices_by_label, unsupported_methods
from qground.optimize.errors import InputError, located
from qground.optimize.options import shown
from qground.solvers.kinds import DEFAULT_EIGENSOLVER
from qground.workflows.compare.many import MultiComparison
from qground.workflows.compare.many_plan import ManyPlan
from qground.workflows.compare.plan import ComparisonPlan
from qground.workflows.compare.result import Comparison
from qground.workflows.studies.run import checked_count, run_study
from qground.workflows.sweep.axes import as_text
from qground.workflows.task import Task, register_workflow, validate

MAX_SEEDS = 100_000  # so many runs measure a rate of success to 0.3%
MAX_TARGETS = 100  # far more than there are decades in a double


@register_workflow()
def compare(
    task: Task,
    *,
    seeds: int = 20,
    targets: Sequence[float] | str | None = None,
    max_work: float | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    target: float | None = None,
    controls: bool = False,
    suite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
) -> Comparison | MultiComparison:
    """Run each method over many seeds, and compare the work that they need to reach the same errors.

    Parameters
    ----------
    source : str, path-like, mapping, or a list of these
        The input, or several. It may be left out if `suite` is set.
    methods, seed, overrides, output, overwrite, resume
        As for `solve`. With several inputs, they hold for each.
    seeds : int
        How many seeds, counting up from the input's. A deterministic method runs once.
    targets : sequence of float, optional
        The errors that all methods are measured against, in the input's energy unit. By default they are
        five powers of ten, from about 1e-2 to 1e-10 of the kinetic energy.
    max_work, max_evaluations, max_seconds : number, optional
        One budget for every run.
    target : float, optional
        A single target, to which the evaluations and the time are recorded too.
    controls : bool
        Whether to add each genetic algorithm and annealer with one part taken out, at the same work.
    suite : bool
        Whether to add the built-in set of problems to the inputs.
    jobs : int
        The number of local processes to run on.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    Comparison, or MultiComparison for a list or the suite
        It is trusted even if a method misses the targets. A run that fails brings a QgroundWarning.

    Examples
    --------
    >>> import qground
    >>> found = qground.compare({"potential": {"kind": "harmonic"}}, methods=["cg"], targets=[1e-3, 1e-6])
    >>> print(found.methods["cg"].fraction_reached)
    [1. 1.]
    """
    seeds = checked_count("seeds", seeds, MAX_SEEDS)
    limits = {"max_work": max_work, "max_evaluations": max_evaluations, "max_seconds": max_seconds}
    budget = {name: _positive(name, value) for name, value in limits.items() if value is not None}
    target = None if target is None else float(_positive("target", target))
    ladder = _read_targets(targets) if targets is not None else [target] if target else None
    flags = ["--seeds", str(seeds), *(["--target", repr(target)] if target else [])]
    flags += ["--targets", ",".join(map(repr, ladder))] if ladder and targets is not None else []
    flags += ["--controls"] if controls else []

    def plan_for(one: Task) -> ComparisonPlan:
        given = one.document.get("methods") or {}
        tables = {label: {**(given.get(label) or {}), **budget} for label in one.job.methods}
        chosen = list(choices_by_label(one.methods).values())
        document = {**one.document, "methods": tables}
        settings = seeds, target, ladder, bool(controls)
        plan = ComparisonPlan(document, chosen or None, one.job.tables, one.path, flags, *settings)
        with one_thread():
            plan.check()
        return plan

    if not (suite or isinstance(task.source, list | tuple)):
        return run_study(plan_for(task), task, jobs, scheduler, resume)

    tasks, plans, skipped = _problems(task, suite), {}, {}
    for name, one in tasks.items():
        with located("" if one.path else name):
            if skipped_here := _skip_unsupported(one):
                skipped[name] = skipped_here
            if one.methods != []:
                plans[name] = plan_for(one)
    if not plans:
        raise InputError(
            "methods: none of them supports any of these problems. Add one that does, such as cg."
        )
    words = [one.path for one in tasks.values() if one.path] + ["--suite"] * suite + flags
    return run_study(
        ManyPlan(plans, skipped, words + _shared_flags(task, budget)), task, jobs, scheduler, resume
    )


def _positive(name: str, value: Any) -> Any:
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} = {shown(value)}: it should be a positive number.")
    return value


def _read_targets(given: Any) -> list[float]:
    """The distinct targets, falling. The command gives them as text."""
    values = given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
    try:
        numbers = {float(value) for value in values}
    except (TypeError, ValueError):
        numbers = set()
    if not (0 < len(numbers) <= MAX_TARGETS and all(0 < number < math.inf for number in numbers)):
        raise InputError(
            f"targets = {shown(given)}: it should be 1 to {MAX_TARGETS} positive errors, such as 1e-3,1e-6."
        )
    return sorted(numbers, reverse=True)


def _problems(task: Task, suite: bool) -> dict[str, Task]:
    """A task for each input and each problem of the suite, under a distinct name."""
    sources = (
        task.source if isinstance(task.source, list | tuple) else [task.source] * (task.source is not None)
    )
    named: list[tuple[str, Any]] = [("", source) for source in sources]
    if suite:
        built_in = loads(files(__package__).joinpath("suite.toml").read_text(encoding="utf-8"))
        methods = built_in.pop("methods")
        named += [(name, {**document, "methods": methods}) for name, document in built_in.items()]
    if not named:
        raise InputError("The list of inputs is empty. Give one or more, or use the suite.")
    tasks: dict[str, Task] = {}
    for number, (name, source) in enumerate(named, 1):
        one = replace(task, source=source)
        name = name or Path(one.path).stem or f"problem {number}"
        while name in tasks:
            name += f" ({number})"
        tasks[name] = one
    return tasks


def _skip_unsupported(task: Task) -> list[str]:
    """Leave out the chosen methods that cannot run on this task's problem, and return their labels."""
    choices = choices_by_label(task.methods)
    if not choices:
        task.methods = None
        return []
    bare = {name: keys for name, keys in task.document.items() if name != "methods"}
    problem = validate(bare, methods=[DEFAULT_EIGENSOLVER.kind], source=task.path).problem
    with located(task.path):
        labels = unsupported_methods(task.document, choices, problem)
    task.methods = [choice for label, choice in choices.items() if label not in labels]
    return labels


def _shared_flags(task: Task, budget: Mapping[str, Any]) -> list[str]:
    """The flags for what a single comparison keeps in its stored input."""
    flags = [word for label in choices_by_label(task.methods) for word in ("--method", label)]
    flags += [
        word for key, value in task.overrides.items() for word in ("--set", f"{key}={as_text([value])}")
    ]
    flags += [word for name, value in budget.items() for word in (f"--{name.replace('_', '-')}", str(value))]
    return flags + ([] if task.seed is None else ["--seed", str(task.seed)])
