"""A run's observables as tables of text, for the summary and the report."""

import math

import numpy as np

from qground.optimize.arrays import Array
from qground.problems.observables import LEVEL, MATRIX
from qground.workflows.solve.result import Result

Table = list[list[str]]  # the first row is the heading
MOST_ROWS, MOST_COLUMNS = 12, 5  # the JSON and the file have them all
FINE_DIGITS = 9  # of what is first order in the state's error, where the energy is second order


def leading_tables(result: Result) -> list[Table]:
    """What comes straight after the energy: one-particle levels, the energy's parts, and the forces."""
    if not (len(result.energies) and result.observables):
        return []
    tables = [_level_table(result), _term_table(result)] if result.interacting else []
    return [table for table in (*tables, _force_table(result)) if table]


def observable_tables(result: Result) -> list[Table]:
    """One table of what each state has, and then the corner of each operator's matrix."""
    if not (len(result.energies) and result.observables):
        return []
    operators = {
        name: each
        for name, each in result.observables.items()
        if result.observable_types[name].axes == MATRIX
    }
    return [_state_table(result), *(_matrix_table(*operator) for operator in operators.items())]


def _level_table(result: Result) -> Table:
    found = result.observables
    levels = {f"orbital {n}": level for n, level in enumerate(found.get("orbital_energies", [[]])[0])}
    if "chemical_potential" in found:
        levels["chemical potential"] = found["chemical_potential"][0]
    return _energy_table(result, "one-particle level", levels) if levels else []


def _term_table(result: Result) -> Table:
    terms = {
        name.removesuffix("_energy").replace("_", " ").replace("hartree", "Hartree"): values[0]
        for name, values in result.observables.items()
        if name.endswith("_energy") or name == "nuclear_repulsion"
    }
    return _energy_table(result, "part of the energy", terms)


def _energy_table(result: Result, heading: str, energies: dict[str, float]) -> Table:
    scale = _energy_scale(result)
    rows = ([name, _fixed(energy, scale)] for name, energy in energies.items())
    return [[heading, f"({result.units.energy})"], *rows]


def _force_table(result: Result) -> Table:
    if "forces" not in result.observables:
        return []
    forces, unit = result.observables["forces"], result.units.label("force")
    scale = _energy_scale(result) / result.observables["width"][0]
    shown, more = forces[:MOST_COLUMNS], ["..."] * (len(forces) > MOST_COLUMNS)
    headings = [f"force in state {n}" for n in range(len(shown))] if len(shown) > 1 else ["force"]
    rows = ([str(k), *(_fixed(force, scale) for force in column)] for k, column in enumerate(shown.T))
    return [["nucleus", *(f"{heading} ({unit})" for heading in headings), *more], *rows]


def _energy_scale(result: Result) -> float:
    """Free of any constant in V. A condensate on a ring may have no kinetic energy."""
    names = ("kinetic_energy", "interaction_energy", "hartree_energy")
    return max(abs(result.observables.get(name, [0.0])[0]) for name in names)


def _fixed(value: float, scale: float) -> str:
    """Down to a decimal place that the scale sets, so that a column lines up and noise reads as zero."""
    if not 0 < scale < math.inf:
        return f"{value:.{FINE_DIGITS}g}"
    decimals = FINE_DIGITS - 1 - math.floor(math.log10(scale))
    return f"{value:z.{decimals}f}" if 0 <= decimals <= 14 else f"{round(value, decimals):z.{FINE_DIGITS}g}"


def _state_table(result: Result) -> Table:
    columns = {
        name: values
        for name, values in result.observables.items()
        if result.observable_types[name].axes == LEVEL
        and not (
            result.interacting and result.observable_types[name].dimension == "energy"
        )  # those lead the summary
    }
    units = [result.units.label(result.observable_types[name].dimension) for name in columns]
    table = [["state", *columns], ["", *("" if unit == "1" else f"({unit})" for unit in units)]]
    # A centred state's position is rounding noise, which shows only beside its width.
    scales = {**columns, "mean_position": columns["width"]} if "width" in columns else columns
    for n in range(min(len(result.energies), MOST_ROWS)):
        table.append([str(n), *(_number(values[n], scales[name][n]) for name, values in columns.items())])
    return [*table, ["..."]] if len(result.energies) > MOST_ROWS else table


def _matrix_table(name: str, matrix: Array) -> Table:
    shown, scale = range(min(len(matrix), MOST_COLUMNS)), np.abs(matrix).max()
    table = [[f"<m|{name}|n>", *(f"n = {n}" for n in shown)]]
    table += [[f"m = {m}", *(_number(matrix[m, n], scale) for n in shown)] for m in shown]
    return [*table, ["..."]] if len(matrix) > MOST_COLUMNS else table


def _number(value: complex, scale: float) -> str:
    """Six digits, with 0 for a part that is lost beside `scale`."""
    real, imaginary = (0.0 if abs(part) <= 1e-9 * abs(scale) else part for part in (value.real, value.imag))
    if not imaginary:
        return f"{real:.6g}"
    return f"{real:.6g}{imaginary:+.6g}i" if real else f"{imaginary:.6g}i"
