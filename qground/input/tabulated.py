"""[potential] file: from a table's rows to a curve in the input's units."""

import math
import os
import re
from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from qground.input.rows import SLIGHT, Rows, closed, in_order
from qground.input.source import GivenPotential, Interval, Setting, table_path
from qground.input.table import Table, read_table
from qground.input.units import unit_name, units_named
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, located
from qground.optimize.options import Options
from qground.problems.curve import Curve, Interpolation
from qground.problems.units import RADIANS, Units, factor

MOST_PERIODS = 100  # of a periodic table in one domain


def _path(value: Any) -> str:
    if not (isinstance(value, str | os.PathLike) and os.fsdecode(value)):
        raise ValueError('it should be a path in quotes, such as "curve.dat"')
    return os.fsdecode(value)


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _columns(value: Any) -> tuple[str | int, ...]:
    pair = value if isinstance(value, list | tuple) else ()
    if len(pair) != 2 or not all(isinstance(each, str) or _is_count(each) for each in pair):
        raise ValueError('it should be two names, or numbers from 1, as in ["r", "V"] or [1, 3]')
    return tuple(each if isinstance(each, str) else int(each) for each in pair)


def _lines(value: Any) -> tuple[int, ...]:
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d+)\s*[-:\u2013]\s*(\d+)\s*", value)):
        value = [int(end) for end in match.groups()]
    pair = value if isinstance(value, list | tuple) else ()
    if len(pair) != 2 or not all(map(_is_count, pair)) or pair[0] > pair[1]:
        raise ValueError('it should be the first and the last line, counted from 1, as in [5, 40] or "5-40"')
    return tuple(map(int, pair))


class FileKeys(Options):
    """[potential], where it is a table."""

    file: Annotated[str, PlainValidator(_path)] = Field(description="Relative to the input file.")
    columns: Annotated[Any, PlainValidator(_columns)] = Field(None, description="Those of x and of V.")
    lines: Annotated[Any, PlainValidator(_lines)] = Field(None, description="The first and last to read.")
    length_unit: str | None = Field(None, description="Of the table's x. By default the input's.")
    energy_unit: str | None = Field(None, description="Of the table's V. By default the input's.")
    interpolation: Interpolation = Field("spline", description="A cubic spline, or straight lines.")


def read_file(given: Mapping[str, Any], setting: Setting) -> GivenPotential:
    keys = FileKeys.parse(given, "[potential]")
    own = _own_units(keys, setting.units)
    name, path = (
        f"{keys.file}, columns {keys.columns}, lines {keys.lines}",
        table_path(setting.source, keys.file),
    )
    table = setting.tables.get(name) or read_table(path, columns=keys.columns, lines=keys.lines)

    notes = [*table.notes, *_header_notes(table, own)]
    stretch = factor(own.length, setting.units.length)
    with located(path):
        rows, periodic = _arranged(table, own, setting, stretch, notes)
        x, values = rows.x * stretch, rows.values * factor(own.energy, setting.units.energy)
        _check_steps(x, rows.lines)
    curve = Curve(x, values, keys.interpolation, periodic, keys.file, tuple(map(str, table.column_names)))
    domain = setting.domain or (float(x[0]), float(x[-1]))
    _check_covers(curve, domain, setting.units.length)
    return GivenPotential(
        curve,
        vars(keys) | {"length_unit": own.length, "energy_unit": own.energy},
        curve.knots(*domain),
        domain,
        curve=curve,
        tables={name: table},
        notes=[note if keys.file in note else f"{keys.file}: {note}" for note in notes],
    )


def _own_units(keys: FileKeys, units: Units) -> Units:
    own = Units(
        unit_name(keys.length_unit or units.length, "length", "[potential] length_unit"),
        unit_name(keys.energy_unit or units.energy, "energy", "[potential] energy_unit"),
    )
    if own.angular != units.angular:
        raise InputError(
            f"[potential] length_unit = '{own.length}': it cannot be converted to {units.length}, as only "
            f'one of the two is an angle. Set length = "{own.length}" under [units].'
        )
    return own


def _header_notes(table: Table, own: Units) -> list[str]:
    """A column's own name is believed before the rest of the header."""
    notes = []
    for index, (kind, unit) in enumerate((("length", own.length), ("energy", own.energy))):
        column = " ".join(map(str, table.column_names[index : index + 1]))
        named = units_named(column, kind) or units_named(table.header[-2000:], kind)
        if named and unit not in named:
            key = "[units] length" if (named[0] in RADIANS) != own.angular and not index else f"{kind}_unit"
            notes.append(
                f"its header names {named[0]}, but {'xV'[index]} was read in {unit}. "
                f'If the header is right, set {key} = "{named[0]}".'
            )
    return notes


def _arranged(
    table: Table, own: Units, setting: Setting, stretch: float, notes: list[str]
) -> tuple[Rows, bool]:
    """The rows in order, and whether they make one period of a ring."""
    turn = 2 * math.pi * own.atomic_length if own.angular else None
    rows = Rows(table.x, table.values, np.asarray(table.line_numbers))
    if (huge := np.maximum(np.abs(rows.x), np.abs(rows.values)) > 1e100).any():
        raise InputError(
            f"line {rows.lines[huge][0]} has a number beyond the limit of 1e100. "
            "Remove it, or leave it out with lines = [first, last]."
        )
    rows = in_order(rows, turn, notes)
    if len(rows.x) < 2:
        raise InputError("it has only one point. A curve needs two or more: check lines and columns.")
    span, step = float(np.ptp(rows.x)), float(np.diff(rows.x).max())
    # A scan may stop a step short of closing, and have lost one more point.
    whole_turn = turn is not None and turn - span <= min((2 + SLIGHT) * step, 0.4 * turn)
    if not setting.periodic:
        if whole_turn:
            notes.append('it goes round a full turn, but has ends. A rotor needs boundary = "periodic".')
        return rows, False
    if turn and whole_turn:
        return closed(rows, turn, notes), True
    if setting.domain:
        period = (setting.domain[1] - setting.domain[0]) / stretch
        fits = -SLIGHT * step <= period - span <= (1 + SLIGHT) * step
        return (closed(rows, period, notes), True) if fits else (rows, False)
    if turn:
        raise InputError(
            f"it covers {span:.6g} of the {turn:.6g} {own.length}s in a turn. Give the whole turn; or, if V "
            f"repeats sooner, one period as the [system] domain. Check too that x is in {own.length}s."
        )
    return closed(rows, span, notes, " If the period is a step longer, give it as the [system] domain."), True


def _check_steps(x: Array, lines: Array) -> None:
    """Keep a spline's divided differences within the range of floats."""
    if (steps := np.diff(x)).min() < max(1e-40, 1e-14 * np.abs(x).max()):
        first = steps.argmin()
        raise InputError(
            f"lines {lines[first]} and {lines[first + 1]} are too close in x to tell apart. "
            "Remove one, or leave it out with lines = [first, last]."
        )


def _check_covers(curve: Curve, domain: Interval, unit: str) -> None:
    (start, stop), first, last = domain, curve.x[0], curve.x[-1]
    place, rounding = f"[system] domain = [{start:.12g}, {stop:.12g}]", 1e-9 * (last - first)
    if curve.periodic and stop - start > MOST_PERIODS * (last - first):
        raise InputError(f"{place}: the limit is {MOST_PERIODS} periods of the table. Leave the domain out.")
    if not curve.periodic and (start < first - rounding or stop > last + rounding):
        raise InputError(
            f"{place}: it reaches past the table {curve.file}, which covers [{first:.12g}, {last:.12g}] "
            f"{unit}. V is not extrapolated: narrow the domain, or leave it out."
        )
