"""A comparison or a sweep as text."""

import math
from itertools import islice

from qground.cli.digits import rounded
from qground.cli.observable_tables import Table
from qground.cli.summary import aligned, closing_lines, level_lines
from qground.cli.terminal import printable
from qground.optimize.options import shown
from qground.workflows.compare.result import Comparison, Spread, Trials
from qground.workflows.sweep.result import NOT_RUN, OK, Point, Sweep

MOST_POINTS, MOST_LEVELS = 60, 5  # the JSON and the file have them all


def comparison_summary(study: Comparison) -> str:
    about = [study.title, f"Grid: {study.grid}. Seeds: {study.seed} to {study.seed + study.seeds - 1}."]
    paragraphs = [
        level_lines(study),
        [printable(line) for line in about if line],
        aligned(success_table(study)),
        aligned(cost_table(study)),
        ["Figures are medians, with quartiles in brackets. Times leave out compilation."],
        closing_lines(study),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def success_table(study: Comparison) -> Table:
    heading = ["method", "agreed", "rate", "95% interval", f"error ({study.units.energy})", "evaluations"]
    return [heading, *([label, *_success_cells(trials)] for label, trials in study.methods.items())]


def _success_cells(trials: Trials) -> list[str]:
    return [
        f"{trials.agreed}/{trials.runs}",
        f"{trials.success_rate:.0%}",
        "deterministic" if trials.deterministic else "{:.0%} to {:.0%}".format(*trials.success_interval),
        _spread(trials.spread("errors"), ".1e"),
        _spread(trials.spread("evaluations"), ",.0f"),
    ]


def cost_table(study: Comparison) -> Table:
    heading = ["method", "time (s)", f"target ({study.units.energy})", "reached", "time to target (s)"]
    return [heading, *([label, *_cost_cells(trials)] for label, trials in study.methods.items())]


def _cost_cells(trials: Trials) -> list[str]:
    return [
        _spread(trials.spread("seconds"), ".3g"),
        f"{trials.target:.1e}",
        f"{trials.reached}/{trials.runs}",
        _spread(trials.spread("seconds_to_target"), ".3g"),
    ]


def _spread(spread: Spread, style: str) -> str:
    if math.isnan(spread.median):
        return "none"
    lower, median, upper = (format(value, style) if value < math.inf else "never" for value in spread)
    return median if lower == upper else f"{median} [{lower}, {upper}]"


def sweep_summary(study: Sweep) -> str:
    size, skipped = study.statuses.size, int((study.statuses == NOT_RUN).sum())
    counts = {"ok": size - study.failures - skipped, "failed": study.failures, "not run": skipped}
    counter = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    notes = [f"Points: {counter}. Levels are in {study.units.energy}, rounded to their errors."]
    if size > MOST_POINTS or study.energies.shape[-1] > MOST_LEVELS:
        notes.append("The table shows the first points and levels; --json and `qground export` give all.")
    for label, method in study.methods.items():
        agreed, ran = (method.verdicts == "agrees").sum(), (method.verdicts != "").sum()
        notes.append(f"{printable(label)} agrees with the reference at {agreed:,} of {ran:,} points.")
    paragraphs = [
        study.title and [printable(study.title)],
        aligned(point_table(study)),
        notes,
        closing_lines(study),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def point_table(study: Sweep) -> Table:
    levels = min(study.energies.shape[-1], MOST_LEVELS)
    heading = [*study.values, *(f"E{n}" for n in range(levels)), "largest error", "status"]
    rows = [_point_cells(point, levels) for point in islice(study, MOST_POINTS)]
    return [heading, *rows, *([["..."]] if study.statuses.size > MOST_POINTS else [])]


def _point_cells(point: Point, levels: int) -> list[str]:
    found = list(map(rounded, point.energies[:levels], point.error_estimates))
    return [
        *(f"{value:.10g}" if isinstance(value, float) else shown(value) for value in point.values.values()),
        *found,
        *[""] * (levels - len(found)),
        f"{point.error_estimates[:levels].max():.0e}" if found else "",
        point.status if point.status in (OK, NOT_RUN) else "failed",
    ]
