"""Which two columns are x and V."""

import re
from collections.abc import Callable, Sequence

from qground.input.table.header import column_names
from qground.input.table.numerals import is_whole, meant_as_number
from qground.input.table.sheet import Sheet, excerpt
from qground.optimize.errors import InputError, suggestion

LISTED = 12

_COUNTER = re.compile(r"|unnamed: 0|index|idx|id|i|n|no\.?|nr\.?|#|(row|point|step)( ?#| no\.?)?", re.I)
_COORDINATE = re.compile(r"[rxzq]|dist(ance)?|position|coordinate|angle|dihedral|phi|theta", re.I)
_ENERGY = re.compile(r"[vue]|energy|potential", re.I)


def choose_columns(
    sheet: Sheet, rows: list[int], wanted: Sequence[str | int] | None, notes: list[str]
) -> tuple[list[int], tuple[str, str]]:
    """The indices of x and V, and their names."""
    headers = column_names(sheet, rows[0]) or [[""] * len(sheet.usual)]
    if wanted is None:
        names = headers[0]
        chosen = _evident(sheet, rows, names, notes)
    else:
        texts = [name for name in wanted if isinstance(name, str)]
        names = next((line for line in headers if all(_matches(name, line) for name in texts)), headers[0])
        chosen = [_find(sheet, rows, names, name) for name in wanted]
        if len(chosen) != 2 or chosen[0] == chosen[1]:
            raise InputError(
                f"[potential] columns should name two different columns, x and V. {_seen(sheet, rows, names)}"
            )
    _check_spare_columns(sheet, rows, names, chosen)
    x, values = (names[column] or str(column + 1) for column in chosen)
    return chosen, (x, values)


def _evident(sheet: Sheet, rows: list[int], names: list[str], notes: list[str]) -> list[int]:
    """The only two columns of numbers, apart from one that the header shows to count the rows."""
    sample = [sheet.cells(index) for index in rows[:50]]

    def mostly(test: Callable[[str], bool], column: int) -> bool:
        return 2 * sum(test(row[column]) for row in sample if column < len(row)) > len(sample)

    found = [
        column
        for column, letter in enumerate(sheet.usual)
        if letter == "n" or mostly(meant_as_number, column) or (letter == "e" and names[column])
        if letter != "e" or column < sheet.numeric[1]
    ]
    named = len(found) == 3 and names[found[1]] and names[found[2]]
    if named and _COUNTER.fullmatch(names[found[0]]) and mostly(is_whole, found[0]):
        if names[found[0]]:
            notes.append(f"column {excerpt(names[found[0]])} is skipped, as it only counts the rows.")
        del found[0]
    if len(found) > 2:
        likely = found[1:3] if _counts_rows([row[found[0]] for row in sample]) else found[:2]
        pair = [names[column] for column in likely]
        example = f'["{pair[0]}", "{pair[1]}"]' if all(map(str.isidentifier, pair)) else None
        raise InputError(
            f"line {sheet.line_numbers[rows[0]]}: the table has {len(found)} columns of numbers. "
            f"{_seen(sheet, rows, names)} Say which are x and V, as in "
            f"[potential] columns = {example or [column + 1 for column in likely]}."
        )
    first, second = (names[column] for column in found)
    if _ENERGY.fullmatch(_stem(first)) and _COORDINATE.fullmatch(_stem(second)):
        notes.append(f"by their names, the second column, {excerpt(second)}, is x and the first is V.")
        return found[::-1]
    return found


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def _find(sheet: Sheet, rows: list[int], names: list[str], wanted: str | int) -> int:
    if isinstance(wanted, str):
        found = _matches(wanted, names)
        if len(found) == 1:
            return found[0]
        if found or not is_whole(wanted):
            hint = suggestion(wanted, filter(None, names))
            cause = "more than one column has" if found else "no column has"
            fix = hint if hint.startswith("Did") and not found else "Give its number, counted from 1."
            raise InputError(
                f"[potential] columns: {cause} the name {excerpt(wanted)}. {_seen(sheet, rows, names)} {fix}"
            )
    if not 1 <= int(wanted) <= len(names):
        raise InputError(
            f"[potential] columns: there is no column {wanted}. {_seen(sheet, rows, names)} Count from 1."
        )
    return int(wanted) - 1


def _matches(wanted: str, names: list[str]) -> list[int]:
    """The columns of this name: exactly, or else without the unit, or else in either case."""
    wanted = wanted.strip().replace("\u2212", "-")
    for spelling in (str, _stem):
        if found := [column for column, name in enumerate(names) if name and spelling(name) == wanted]:
            return found
    folded = _folded(wanted)
    return [i for i, name in enumerate(names) if name and folded in (_folded(name), _folded(_stem(name)))]


def _folded(name: str) -> str:
    from unicodedata import normalize

    return "".join(normalize("NFKC", name).casefold().split())


def _stem(name: str) -> str:
    return re.split(r"[(\[/,]| in ", name)[0].strip()


def _check_spare_columns(sheet: Sheet, rows: list[int], names: list[str], chosen: list[int]) -> None:
    """A number in a column that is otherwise empty and has no name means that a row has slipped."""
    spare = [i for i, letter in enumerate(sheet.usual) if letter == "e" and not names[i] and i not in chosen]
    slipped = {row for row in set(sheet.patterns) if any(row[i : i + 1] == "n" for i in spare)}
    for index in rows if slipped else ():
        if sheet.patterns[index] in slipped:
            raise InputError(
                f"{sheet.quote(index)} has a number in a column that other rows leave empty. "
                "Fix the line, or name that column in a header."
            )


def _seen(sheet: Sheet, rows: list[int], names: list[str]) -> str:
    columns = [
        f"{number}{f' {excerpt(name)}' if name else ''} = {excerpt(cell)[1:-1] or 'empty'}"
        for number, (name, cell) in enumerate(zip(names[:LISTED], sheet.cells(rows[0]), strict=False), 1)
    ]
    more = ", ..." if len(names) > LISTED else ""
    return f"The columns at line {sheet.line_numbers[rows[0]]} are: {', '.join(columns)}{more}."
