"""Find the names of the columns in the text above a table, and choose the columns of x and V."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from qground.input.table.cells import SPACES, Sheet, excerpt, pattern_of, split, without_comment
from qground.input.table.header import header_lines
from qground.input.table.numbers import counts_up, is_integer, meant_as_number
from qground.optimize.errors import InputError, suggestion

NAME_LINES = 4  # names, units and remarks may each have a line of their own
SAMPLED_ROWS = 50  # enough to show what a column holds
LISTED_COLUMNS = 12  # keeps a message short

_COMMENT_START = re.compile(r"^\s*(?:[#!%]+|//) ?(?:\s*(?:columns?|fields)\b:?)?", re.I)
# A word or a quoted phrase, and its unit if one follows: r (A), r [A], r / A, r in A.
_NAME = re.compile(r'"[^"]*+"|\S++(?:\s++(?:\([^()]*+\)|\[[^\[\]]*+\]|(?:/|in)\s++\S++))?')
_COMMENT_MARK = re.compile(r"[#!%]+|//")
_XMGRACE_LEGEND = re.compile(r'@\s*s(\d{1,4})\s+legend\s+"(.*)"')
_ROW_NUMBER = re.compile(r"|unnamed: 0|index|idx|id|i|n|no\.?|nr\.?|#|(row|point|step)( ?#| no\.?)?", re.I)
_COORDINATE = re.compile(r"[rxzq]|dist(ance)?|position|coordinate|angle|dihedral|phi|theta", re.I)
_ENERGY = re.compile(r"[vue]|energy|potential", re.I)


def choose_columns(
    sheet: Sheet, rows: list[int], wanted: Sequence[str | int] | None
) -> tuple[list[int], tuple[str, str]]:
    """Return the indices of the columns of x and V, and their names."""
    headers = _lines_of_names(sheet, rows[0]) or [[""] * len(sheet.row_pattern)]
    wanted_names = [name for name in wanted or () if isinstance(name, str)]
    names = next((line for line in headers if all(_matches(name, line) for name in wanted_names)), headers[0])
    listing = _list_columns(sheet, rows[0], names)
    if wanted is None:
        chosen = _default_columns(sheet, rows, names, listing)
    else:
        chosen = [_find_column(name, names, listing) for name in wanted]
    if len(chosen) != 2 or chosen[0] == chosen[1]:
        raise InputError(f"[potential] columns should name two different columns, x and V. {listing}")
    _check_empty_columns(sheet, rows, names, chosen)
    x, values = (names[column] or str(column + 1) for column in chosen)
    return chosen, (x, values)


def _lines_of_names(sheet: Sheet, start: int) -> list[list[str]]:
    """Return each header line that has a name for every column, the nearest first."""
    numbered = is_integer(sheet.cells(start)[0])
    if not any(sheet.patterns[:start]):  # [potential] lines may begin amid the rows, far below the header
        while start and pattern_of(sheet.lines[start - 1], sheet.separator) == sheet.row_pattern:
            start -= 1
    above = header_lines(sheet, start)
    if legends := {int(match[1]) + 1: match[2] for line in above if (match := _XMGRACE_LEGEND.match(line))}:
        return [["x", *(legends.get(column, "") for column in range(1, len(sheet.row_pattern)))]]
    found: list[list[str]] = []
    for line in [line for line in reversed(above) if any(map(str.isalnum, line))][:NAME_LINES]:
        if names := _split_names(sheet, line, numbered):
            found.append(names)
        elif found or line.strip().isalpha():  # above a keyword such as "values" are only more keywords
            break
    return found


def _split_names(sheet: Sheet, line: str, numbered: bool) -> list[str] | None:
    """Split a header line in the first way that gives a name for each column, if any does."""
    if line.lstrip().startswith("@") or line.lower().startswith("sep="):
        return None
    count, uncommented = len(sheet.row_pattern), _COMMENT_START.sub("", line)
    ways = [
        way
        for text in (without_comment(uncommented), uncommented, line)
        for way in (
            split(text, sheet.separator) if sheet.separator != SPACES else [],
            re.split(r"\s{2,}|\t", text.strip()),
            _NAME.findall(text) if not re.search(r"[,;] ", text) else [],
            split(text, ","),
            split(text, ";"),
        )
    ]
    ways = [way for way in ways if not _is_remark(way, sheet.separator, numbered)]
    for way in ways:
        names = [name.strip().strip("\"'") for name in way]
        if len(names) >= sheet.width and sum(map(bool, names)) >= 2 and not any(names[count:]):
            return (names + [""] * count)[:count]
    # R, and pandas with spaces as separators, give no name to the column of row numbers.
    if without_comment(line).strip() and sheet.width > 2 and '"' in line:
        return next((["", *(name.strip('"') for name in way)] for way in ways if len(way) == count - 1), None)
    return None


def _is_remark(words: list[str], separator: str, numbered: bool) -> bool:
    """Whether these words are no names, as they include a comment mark or begin with a label like "units:".

    If the rows are `numbered`, a mark such as # may stand for that first column.
    """
    if numbered and words and _COMMENT_MARK.fullmatch(words[0]):
        words = words[1:]
    labels = [word.endswith(":") for word in words]
    has_mark = separator == SPACES and any(map(_COMMENT_MARK.fullmatch, words[:-1]))
    return has_mark or (any(labels[:-1]) and sum(labels) == 1)


def _default_columns(sheet: Sheet, rows: list[int], names: list[str], listing: str) -> list[int]:
    """Return the only two columns of numbers, apart from one that the header shows to be row numbers."""
    sample = [sheet.cells(index) for index in rows[:SAMPLED_ROWS]]

    def mostly(test: Callable[[str], bool], column: int) -> bool:
        return 2 * sum(test(row[column]) for row in sample if column < len(row)) > len(sample)

    found = [
        column
        for column, letter in enumerate(sheet.row_pattern)
        if letter == "n" or mostly(meant_as_number, column) or (letter == "e" and names[column])
        if letter != "e" or column < sheet.numeric_columns[1]
    ]
    two_are_named = len(found) == 3 and names[found[1]] and names[found[2]]
    if two_are_named and _ROW_NUMBER.fullmatch(names[found[0]]) and mostly(is_integer, found[0]):
        if name := names[found.pop(0)]:
            sheet.notes.append(f"column {excerpt(name)} is skipped, as it only counts the rows.")
    elif len(found) > 2:
        likely = found[1:3] if counts_up([row[found[0]] for row in sample]) else found[:2]
        pair = [names[column] for column in likely]
        example = f'["{pair[0]}", "{pair[1]}"]' if all(map(str.isidentifier, pair)) else None
        raise InputError(
            f"line {sheet.line_numbers[rows[0]]}: the table has {len(found)} columns of numbers. {listing} "
            f"Say which are x and V, as in [potential] columns = {example or [i + 1 for i in likely]}."
        )
    first, second = (names[column] for column in found)
    if _ENERGY.fullmatch(_without_unit(first)) and _COORDINATE.fullmatch(_without_unit(second)):
        sheet.notes.append(f"by their names, the second column, {excerpt(second)}, is x and the first is V.")
        return found[::-1]
    return found


def _find_column(wanted: str | int, names: list[str], listing: str) -> int:
    if isinstance(wanted, str):
        found = _matches(wanted, names)
        if len(found) == 1:
            return found[0]
        if found or not is_integer(wanted):
            cause = "more than one column has" if found else "no column has"
            fix = suggestion(wanted, () if found else filter(None, names), "Give its number, counted from 1.")
            raise InputError(f"[potential] columns: {cause} the name {excerpt(wanted)}. {listing} {fix}")
    if not 1 <= int(wanted) <= len(names):
        raise InputError(f"[potential] columns: there is no column {wanted}. {listing} Count from 1.")
    return int(wanted) - 1


def _matches(wanted: str, names: list[str]) -> list[int]:
    """Return the columns of this name: exactly, or else without the unit, or else in either letter case."""
    wanted = wanted.strip().replace("\u2212", "-")
    for spelling in (str, _without_unit):
        if found := [column for column, name in enumerate(names) if name and spelling(name) == wanted]:
            return found
    key = _caseless(wanted)
    return [i for i, name in enumerate(names) if name and key in map(_caseless, (name, _without_unit(name)))]


def _caseless(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _without_unit(name: str) -> str:
    return re.split(r"[(\[/,]| in ", name)[0].strip()


def _check_empty_columns(sheet: Sheet, rows: list[int], names: list[str], chosen: list[int]) -> None:
    """Refuse a number in an unnamed column that is otherwise empty: the cells of that row are shifted."""
    empty = {i for i, letter in enumerate(sheet.row_pattern) if letter == "e" and not names[i]} - {*chosen}
    shifted = {pattern for pattern in set(sheet.patterns) if any(pattern[i : i + 1] == "n" for i in empty)}
    for index in rows:
        if sheet.patterns[index] in shifted:
            raise InputError(
                f"{sheet.quote(index)} has a number in a column that other rows leave empty. "
                "Fix the line, or name that column in a header."
            )


def _list_columns(sheet: Sheet, row: int, names: list[str]) -> str:
    """Return each column's number, name and cell in this row, for a message."""
    columns = [
        f"{number}{f' {excerpt(name)}' if name else ''} = {excerpt(cell)[1:-1] or 'empty'}"
        for number, (name, cell) in enumerate(zip(names[:LISTED_COLUMNS], sheet.cells(row), strict=False), 1)
    ]
    more = ", ..." if len(names) > LISTED_COLUMNS else ""
    return f"The columns at line {sheet.line_numbers[row]} are: {', '.join(columns)}{more}."
