"""A result as text: the levels, the methods' table, the observables, and where it was saved."""

from collections.abc import Sequence

import numpy as np

from qground.arrays import Array
from qground.cli.digits import rounded, with_error
from qground.cli.terminal import printable
from qground.model.result import MethodResult, Result
from qground.storage.runs import observable_dimension

Table = list[list[str]]  # the first row is the heading
MOST_ROWS, MOST_COLUMNS = 12, 5  # of observables; the JSON and the file have them all


def summary(result: Result) -> str:
    about = [result.title, f"Grid: {result.grid}. Seed: {result.seed}."]
    paragraphs = [
        level_lines(result),
        [printable(line) for line in about if line],
        aligned(method_table(result)),
        *map(aligned, observable_tables(result)),
        _closing_lines(result),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def level_lines(result: Result) -> list[str]:
    """Each level rounded to its error, and how far the excited ones lie above the first."""
    energies, errors, unit = result.energies, result.error_estimates, result.units.energy
    levels = [f"E{n} = {with_error(energy, errors[n], unit)}" for n, energy in enumerate(energies)]
    width = max(map(len, levels), default=0)
    for n in range(1, len(levels)):
        gap = rounded(energies[n] - energies[0], max(errors[n], errors[0]))
        levels[n] = f"{levels[n]:{width}}   E{n} - E0 = {gap} {unit}"
    return levels or ["No bound state was found."]


def method_table(result: Result) -> Table:
    heading = ["method", f"E0 ({result.units.energy})", "error", "overlap", "verdict", "evaluations", "time"]
    return [heading, *([label, *_method_cells(method)] for label, method in result.methods.items())]


def _method_cells(method: MethodResult) -> list[str]:
    stop = "" if method.stop == "finished" else f"({method.stop})"
    return [
        f"{method.energies[0]:#.16g}" if len(method.energies) else "",
        "" if method.error is None else f"{method.error:.1e}",
        "" if method.overlap is None else f"{method.overlap:.6f}",
        f"{method.verdict or ''} {stop}".strip(),
        f"{method.evaluations:,}" if method.evaluations else "",
        f"{method.seconds:.3f} s",
    ]


def observable_tables(result: Result) -> list[Table]:
    """One table of what each state has, and then the corner of each operator's matrix."""
    count = len(result.energies)
    rows, columns = range(min(count, MOST_ROWS)), range(min(count, MOST_COLUMNS))
    per_state = {name: values for name, values in result.observables.items() if values.ndim == 1}
    matrices = {name: values for name, values in result.observables.items() if values.ndim == 2}
    tables = []
    if per_state and count:
        # A centred state's position is rounding noise, which shows only beside its width.
        scales = {"position": per_state.get("width", np.zeros(count))}
        cells = [
            [_number(values[n], scales.get(name, values)[n]) for n in rows]
            for name, values in per_state.items()
        ]
        heading = ["state", *(_heading(name, values, result) for name, values in per_state.items())]
        tables.append([heading, *([str(n), *row] for n, row in enumerate(zip(*cells, strict=True)))])
    for name, matrix in matrices.items() if count else ():
        scale = np.abs(matrix).max()
        body = ([f"m = {m}", *(_number(matrix[m, n], scale) for n in columns)] for m in columns)
        tables.append([[f"<m|{name}|n>", *(f"n = {n}" for n in columns)], *body])
    return [table + [["..."] + [""] * (len(table[0]) - 1)] * (len(table) <= count) for table in tables]


def _heading(name: str, values: Array, result: Result) -> str:
    dimension, words = observable_dimension(name, values), name.removesuffix("_energy")
    return words if dimension == "none" else f"{words} ({result.units.label(dimension)})"


def _number(value: complex, scale: float) -> str:
    """Six digits, with 0 for a part that is lost beside `scale`."""
    real, imaginary = (0.0 if abs(part) <= 1e-9 * abs(scale) else part for part in (value.real, value.imag))
    return f"{real:.6g}{imaginary:+.6g}i" if imaginary else f"{real:.6g}"


def _closing_lines(result: Result) -> list[str]:
    lines = []
    if result.status == "interrupted":
        lines.append("The run was interrupted: this is what it had found.")
    elif not result.trusted:
        lines.append("This answer cannot be trusted: see the warnings.")
    if result.output:
        lines.append(f"Result: {printable(result.output)}")
    return lines


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """The first column flush left and the others flush right. No cell is ever cut."""
    rows = [[printable(cell) for cell in row] for row in table]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows]
