"""What a report says. Each kind of result registers its findings, and the rest of the page is common."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import singledispatch
from itertools import islice
from typing import Any

import numpy as np
import tomli_w

from qground import __version__
from qground.cli import motion_summary, study_summary, summary
from qground.cli.digits import rounded, with_error
from qground.cli.observable_tables import leading_tables, observable_tables
from qground.output.page import Page
from qground.output.plots import draw, figure_names, render
from qground.workflows.compare.result import Comparison, Trials
from qground.workflows.nuclei.result import Motion
from qground.workflows.solve.result import Result
from qground.workflows.studies.result import Study
from qground.workflows.sweep.result import NOT_RUN, OK, Sweep, SweptMethod

MOST_CAUSES, MOST_TABLE_ROWS = 60, 2000
PROBLEM_TABLES = ("potential", "parameters", "system", "interaction", "grid", "units", "relax", "dynamics")


def page_of(result: Result | Study, name: str) -> Page:
    """`name` is the title if the input has none, and names the input file in the command."""
    page = Page(result.title or name)
    command = result.kind if isinstance(result, Study) else "solve"
    page.paragraph(f"The result of qground {command}, with seed {result.seed}.", "aside")
    _add_standing(page, result)
    page.heading("Problem")
    page.facts((table, _keys(result.input[table])) for table in PROBLEM_TABLES if result.input.get(table))
    _add_findings(result, page)
    page.heading("Figures")
    for figure_name in figure_names(result):
        figure = draw(result, figure_name)
        page.figure(render(figure, "png"), figure.get_suptitle().replace(r"\$", "$"))
    _add_recipe(page, result, re.sub(r"^-|[^\w.-]", "_", name) + ".toml")
    page.paragraph(f"This page was made by qground {__version__}.", "aside")
    return page


def _add_standing(page: Page, result: Result | Study) -> None:
    if result.status == "interrupted":
        page.paragraph("The work was interrupted. This is what had been found by then.", "bad")
    elif result.trusted:
        page.paragraph("The result stands.", "good")
    else:
        page.paragraph("This result cannot be trusted as a whole: see the warnings.", "bad")
    if result.warnings:
        page.heading("Warnings")
        page.items(result.warnings)


def _keys(table: Any) -> str:
    if not isinstance(table, Mapping):
        return str(table)
    return ";  ".join(f"{key} = {value}" for key, value in table.items())


def _add_recipe(page: Page, result: Result | Study, source: str) -> None:
    page.heading("To repeat it")
    text = tomli_w.dumps(result.input)
    if "<Python function" in text:
        page.paragraph(
            "The input held a Python function, which is only named here. Put a formula in its place."
        )
    page.paragraph(f"Save the input below as {source}, and run:")
    page.code(
        result.command(source) if isinstance(result, Study) else shlex.join(["qground", "solve", source])
    )
    page.code(text)
    if table := result.table:
        page.paragraph(f"The input reads the table {table.file}, which is needed too.")
        if len(table.x) <= MOST_TABLE_ROWS:
            rows = (f"{x!r} {value!r}" for x, value in np.c_[table.x, table.values].tolist())
            page.code(
                "\n".join(rows), f"Its points as used, in {result.units.length} and {result.units.energy}"
            )


@singledispatch
def _add_findings(result: object, page: Page) -> None:
    """The sections between the problem and the figures. A kind that registers none has its figures alone."""


@_add_findings.register
def _of_a_run(result: Result, page: Page) -> None:
    page.heading(summary.total_name(result).capitalize() if result.interacting else "Levels")
    _add_levels(page, result)
    for table in leading_tables(result):
        page.table(table)
    if (spread := result.interpolation_spread) is not None and len(spread):
        move = f"{spread.max():.2g} {result.units.energy}"
        page.paragraph(
            f"Not in these errors: another interpolation of the table moves a level by up to {move}."
        )
    page.heading("Methods")
    page.table(summary.method_table(result))
    page.paragraph(
        f"Errors are from the reference on the same grid. The answer is that of {result.answered_by}.",
        "aside",
    )
    for label, method in result.methods.items():
        if method.stop != "finished":
            page.paragraph(f"{label} stopped early: {method.stop}.")
    if tables := observable_tables(result):
        page.heading("Observables")
        for table in tables:
            page.table(table)


def _add_levels(page: Page, result: Result | Comparison | Motion) -> None:
    energies, errors, unit = result.energies, result.error_estimates, result.units.energy
    rows = [["level", "energy", "E \N{MINUS SIGN} E0" if len(energies) > 1 else ""]]
    for n, (energy, error) in enumerate(zip(energies, errors, strict=True)):
        gap = f"{rounded(energy - energies[0], max(error, errors[0]))} {unit}" if n else ""
        rows.append([f"E{n}", with_error(energy, error, unit).replace("+-", "\N{PLUS-MINUS SIGN}"), gap])
    if len(energies):
        page.table(rows)
    else:
        page.paragraph("No bound state was found.")
    page.paragraph(f"Grid: {result.grid}.", "aside")


@_add_findings.register
def _of_a_comparison(result: Comparison, page: Page) -> None:
    page.heading("The reference's levels")
    _add_levels(page, result)
    page.heading("Methods")
    page.table(study_summary.success_table(result))
    page.table(study_summary.cost_table(result))
    page.paragraph("Figures are medians, with quartiles in brackets. Times leave out compilation.", "aside")
    _add_verdicts(page, result.methods)


@_add_findings.register
def _of_moving_nuclei(result: Motion, page: Page) -> None:
    page.heading("The path")
    page.items(motion_summary.path_lines(result))
    page.heading("The final geometry")
    _add_levels(page, result)
    for table in motion_summary.tables(result):
        page.table(table)


def _add_verdicts(page: Page, methods: Mapping[str, Trials | SweptMethod]) -> None:
    counts = {label: Counter(method.verdicts.ravel().tolist()) for label, method in methods.items()}
    verdicts = sorted({verdict for count in counts.values() for verdict in count if verdict})
    rows = ([label, *(f"{count[verdict]:,}" for verdict in verdicts)] for label, count in counts.items())
    page.table([["method", *verdicts], *rows])


@_add_findings.register
def _of_a_sweep(result: Sweep, page: Page) -> None:
    page.heading("Points")
    total, good = result.statuses.size, int((result.statuses == OK).sum())
    keys = " and ".join(f"{key} ({len(values):,} values)" for key, values in result.values.items())
    page.paragraph(f"The sweep varies {keys}. Of {total:,} points, {good:,} are ok.")
    page.table(study_summary.point_table(result))
    note = f"Levels are in {result.units.energy}, rounded to their errors. qground export writes them all."
    page.paragraph(note, "aside")
    if result.failures:
        page.heading("Failed points")
        page.items(islice(_failures(result), MOST_CAUSES))
    if result.methods:
        page.heading("Methods")
        _add_verdicts(page, result.methods)


def _failures(sweep: Sweep) -> Iterator[str]:
    """Each cause once, the commonest first, with the first point that it struck."""
    statuses = sweep.statuses.ravel().tolist()
    for cause, count in Counter(statuses).most_common():
        if cause not in (OK, NOT_RUN):
            index = np.unravel_index(statuses.index(cause), sweep.shape)
            place = _keys(
                {key: values[int(at)] for (key, values), at in zip(sweep.values.items(), index, strict=True)}
            )
            yield f"At {place}{f', and {count - 1:,} more' * (count > 1)}: {cause}"
