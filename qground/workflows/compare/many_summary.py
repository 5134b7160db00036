"""The summary of a comparison on several problems."""

from dataclasses import replace

import numpy as np

from qground.discretize.work import in_order
from qground.output.blocks import Block, Heading, Paragraph, Table
from qground.workflows.compare.many import MultiComparison
from qground.workflows.compare.plan import LADDER
from qground.workflows.compare.summary import (
    budget_lines,
    control_blocks,
    ladder_blocks,
    target_text,
    work_text,
)
from qground.workflows.costs import access_note

METHODS_PER_TABLE = 8  # so that a table fits a terminal


def summary(result: MultiComparison) -> list[Block]:
    """The text ranks the methods over all problems. The report adds each problem's own tables."""
    methods = result.methods_by_name()
    used = {name: [it for it in runs if it] for name, runs in methods.items()}
    accesses = {
        name: in_order([word for it in runs for word in it.access or ()])
        for name, runs in used.items()
        if not runs[0].control_of
    }
    blocks: list[Block] = [
        Paragraph([f"{result.title}. Seeds for each: {result.problems[0].seeds:,}."], "aside")
    ]
    if methods:
        blocks += [
            *_overall(result),
            *_by_problem(result),
            Paragraph(budget_lines(used)),
            access_note(accesses),
        ]
    blocks.append(Paragraph(_notes(result), "aside"))
    for name, problem in zip(result.names, result.problems, strict=True):
        keys = (
            problem.input.get(table, {}) for table in ("potential", "parameters", "system", "interaction")
        )
        described = ";  ".join(f"{key} = {value}" for table in keys for key, value in table.items())
        own = [
            Paragraph([problem.title, described, f"Grid: {problem.grid}."], "aside"),
            *ladder_blocks(problem),
            *control_blocks(problem),
        ]
        blocks.append(Heading(f"Problem: {name}"))
        # Within a problem's section, headings become plain sentences.
        own = [Paragraph([f"{it.text}:"]) if isinstance(it, Heading) else it for it in own]
        blocks += [replace(block, report_only=True) for block in own]
    advice = "Add any input that was given in Python, and so has no file."
    return [
        *blocks,
        Heading("To repeat it"),
        Paragraph([result.command()], "numbers", report_only=True),
        Paragraph([advice] * any(name.startswith("problem ") for name in result.names), report_only=True),
    ]


def rung_names(result: MultiComparison) -> list[str]:
    """The targets, if all problems share them. The default ones are fractions of each problem's T."""
    unit, targets = result.problems[0].units.energy, np.asarray(result.problems[0].targets)
    if all(
        it.units.energy == unit and np.array_equal(np.asarray(it.targets), targets) for it in result.problems
    ):
        return [f"{target_text(target)} {unit}" for target in targets]
    if {"--targets", "--target"}.intersection(result.flags):  # each problem takes them in its own unit
        return [target_text(target) for target in targets]
    return [f"1e{decades} T" for decades in LADDER]


def _overall(result: MultiComparison) -> list[Block]:
    count, rungs = len(result.problems), rung_names(result)
    rows = [["method", *rungs, "all runs and targets"]]
    for name, runs in result.methods_by_name().items():
        solved = np.isfinite(result.median_work()[name]).sum(axis=0)
        reached = sum(trials.fraction_reached.mean() for trials in runs if trials) / count
        rows.append([name, *(f"{it}/{count}" for it in solved), f"{reached:.0%}"])
    return [Heading("Problems on which most runs reached each target", report_only=False), Table(rows)]


def _by_problem(result: MultiComparison) -> list[Block]:
    """The median work to the middle target, with a row for each problem."""
    methods, work = result.methods_by_name(), result.median_work()
    middle, names = (
        len(rung_names(result)) // 2,
        [name for name, runs in methods.items() if not any(it and it.control_of for it in runs)],
    )
    blocks: list[Block] = [Heading(f"Median work to {rung_names(result)[middle]}", report_only=False)]
    for first in range(0, len(names), METHODS_PER_TABLE):
        shown = names[first : first + METHODS_PER_TABLE]
        rows = [["problem", "target", *shown]]
        for row, (problem, comparison) in enumerate(zip(result.names, result.problems, strict=True)):
            cells = (work_text(work[name][row, middle]) if methods[name][row] else "n/a" for name in shown)
            target = f"{target_text(np.asarray(comparison.targets)[middle])} {comparison.units.energy}"
            rows.append([problem, target, *cells])
        blocks.append(Table(rows))
    return blocks


def _notes(result: MultiComparison) -> list[str]:
    notes = [
        f"{', '.join(labels)} cannot run on {name}, "
        + (
            "which counts as never reaching a target."
            if name in result.names
            else "so that problem is left out."
        )
        for name, labels in result.unsupported.items()
    ]
    if rung_names(result)[0].endswith(" T"):
        notes.append("T is a problem's kinetic energy, rounded to a power of ten.")
    ranked = {id(trials) for runs in result.methods_by_name().values() for trials in runs}
    if unranked := dict.fromkeys(
        it.name_of(label)
        for it in result.problems
        for label, each in it.methods.items()
        if id(each) not in ranked
    ):
        notes.append(
            f"Not ranked, since they did not run alike on every problem: {', '.join(unranked)}. "
            "Choose the same methods for all with --method."
        )
    return notes
