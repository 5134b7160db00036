"""From a point's Result to a row of the ledger, and from the ledger to a sweep's arrays and warnings."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from qground.discretize.record import Record
from qground.optimize.arrays import Array
from qground.optimize.options import shown
from qground.problems.observables import MATRIX, observable
from qground.solvers.crosscheck import REFERENCE
from qground.workflows.solve.result import Result
from qground.workflows.studies.ledger import Ledger, Row
from qground.workflows.sweep.result import SweptMethod

MOST_REMARKS = 5


def row_of(result: Result, seconds: float) -> Row:
    row: Row = {"energies": result.energies, "error_estimates": result.error_estimates, "seconds": seconds}
    if result.warnings:
        row["notes" if result.trusted else "failure"] = " ".join(result.warnings)
    for name, values in result.observables.items():
        row[f"observable/{name}"] = values
    for label, method in result.methods.items():
        if label != REFERENCE and len(method.energies):
            row |= {
                f"method energies/{label}": method.energies[0],
                f"method errors/{label}": method.error,
                f"method verdicts/{label}": method.verdict,
                f"method evaluations/{label}": method.evaluations,
                f"method seconds/{label}": method.seconds,
            }
    return row


def arrays(ledger: Ledger, sizes: Mapping[str, int]) -> dict[str, Any]:
    """The fields of a Sweep whose keys have these numbers of values."""

    def folded(column: Array) -> Array:
        return column.reshape(*sizes.values(), *column.shape[1:])

    def method(label: str) -> SweptMethod:
        return SweptMethod(
            *(folded(ledger.columns[f"method {it.name}/{label}"]) for it in fields(SweptMethod))
        )

    energies = ledger.numbers("energies", 1)
    levels, observables, methods = energies.shape[1], {}, {}
    for column in list(ledger.columns):
        group, _, name = column.partition("/")
        if group == "observable":
            axes, dimension = observable(name).axes, observable(name).dimension
            values = ledger.numbers(column, levels, *(levels if axes == MATRIX else 0 for _ in axes[1:]))
            observables[name] = Record(folded(values), (*sizes, *axes), dimension)
        elif group == "method energies":
            methods[name] = method(name)
    return {
        "energies": folded(energies),
        "error_estimates": folded(ledger.numbers("error_estimates", levels)),
        "observables": observables,
        "methods": methods,
    }


def remarks(texts: Array, values_at: Callable[[int], Mapping[str, Any]]) -> list[str]:
    """The points' messages. Those that differ only in their numbers are given once, with a count."""
    alike: dict[str, list[int]] = {}
    for index in np.flatnonzero(texts != "").tolist():
        alike.setdefault(re.sub(r"[-+]?\d[-+.e\d]*", "", texts[index]), []).append(index)
    lines = []
    for first, *others in list(alike.values())[:MOST_REMARKS]:
        place = ", ".join(f"{key} = {shown(value)}" for key, value in values_at(first).items())
        lines.append(f"At {place}{f' and {len(others):,} more like it' if others else ''}: {texts[first]}")
    if rest := sum(map(len, list(alike.values())[MOST_REMARKS:])):
        lines.append(f"There are other messages at {rest:,} more points.")
    return lines
