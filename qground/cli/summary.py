"""A result as text: the levels, the methods' table, the observables, and where it was saved."""

from collections.abc import Sequence
from itertools import zip_longest

from qground.cli.digits import rounded, with_error
from qground.cli.observable_tables import MOST_ROWS, Table, leading_tables, observable_tables
from qground.cli.terminal import printable
from qground.solvers.outcome import MethodResult
from qground.workflows.compare.result import Comparison
from qground.workflows.nuclei.result import Motion
from qground.workflows.solve.result import Result
from qground.workflows.studies.result import Study


def summary(result: Result) -> str:
    about = [result.title, f"Grid: {result.grid}. Seed: {result.seed}."]
    paragraphs = [
        [line + f"   ({total_name(result)})" * result.interacting for line in level_lines(result)],
        _spread_lines(result),
        *map(aligned, leading_tables(result)),
        [printable(line) for line in about if line],
        aligned(method_table(result)) + _early_stops(result),
        *map(aligned, observable_tables(result)),
        closing_lines(result),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def level_lines(result: Result | Comparison | Motion) -> list[str]:
    """Each level rounded to its error, and how far the excited ones lie above the first."""
    energies, errors, unit = result.energies, result.error_estimates, result.units.energy
    levels = [f"E{n} = {with_error(energy, errors[n], unit)}" for n, energy in enumerate(energies)]
    width = max(map(len, levels), default=0)
    for n in range(1, len(levels)):
        gap = rounded(energies[n] - energies[0], max(errors[n], errors[0]))
        levels[n] = f"{levels[n]:{width}}   E{n} - E0 = {gap} {unit}"
    return levels or ["No bound state was found."]


def total_name(result: Result) -> str:
    """What E0 is when the particles interact."""
    return "total energy" + " per particle" * ("chemical_potential" in result.observables)


def _spread_lines(result: Result) -> list[str]:
    spread = result.interpolation_spread
    if spread is None or not len(spread):
        return []
    moves = ", ".join(f"E{n} by {move:.2g}" for n, move in enumerate(spread[:MOST_ROWS]))
    rest = f", the rest by up to {spread[MOST_ROWS:].max():.2g}" if len(spread) > MOST_ROWS else ""
    return [
        f"Not in these errors: another interpolation of the table moves {moves}{rest} {result.units.energy}."
    ]


def method_table(result: Result) -> Table:
    heading = ["method", f"E0 ({result.units.energy})", "error", "overlap", "verdict", "evaluations", "time"]
    return [heading, *([label, *_method_cells(method)] for label, method in result.methods.items())]


def _method_cells(method: MethodResult) -> list[str]:
    return [
        f"{method.energies[0]:#.16g}" if len(method.energies) else "",
        "" if method.error is None else f"{method.error:.1e}",
        "" if method.overlap is None else f"{method.overlap:.6f}",
        method.verdict or "",
        f"{method.evaluations:,}" if method.evaluations else "",
        f"{method.seconds:.3f} s",
    ]


def _early_stops(result: Result) -> list[str]:
    stops = {label: method.stop for label, method in result.methods.items() if method.stop != "finished"}
    return [f"{printable(label)} stopped early: {stop}." for label, stop in stops.items()]


def closing_lines(result: Result | Study) -> list[str]:
    lines = []
    if not result.trusted:
        lines.append("This answer cannot be trusted: see the warnings.")
    if result.output:
        lines.append(f"Result: {printable(result.output)}")
    return lines


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """The first column flush left and the others flush right. No cell is ever cut."""
    rows = [[printable(cell) for cell in row] for row in table]
    first, *widths = (max(map(len, column)) for column in zip_longest(*rows, fillvalue=""))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows]
