"""Read one sheet of an .xlsx workbook, with openpyxl. Formulas give their saved values, and are never run."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from qground.input.table.formats.text import SEPARATOR, TableText, optional_library
from qground.input.table.lines import check_line_count, check_size, text_lines
from qground.optimize.errors import InputError, suggestion

ZIP_SIGNATURE = b"PK\x03\x04"
SAMPLED_ROWS = 1000  # a sheet with no pair of numbers in these is taken to hold no table
NO_VALUE = "#N/A"  # stands for a formula that has never been calculated
_REMARK = (
    f"A line is a row of the sheet. A formula with no saved value reads as {NO_VALUE}: "
    "save the workbook from a spreadsheet program."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith(ZIP_SIGNATURE) and b"xl/workbook.xml" in content


def read_workbook(content: bytes, wanted: str | int | None) -> TableText:
    """Write the `wanted` sheet (a name, or a number from 1) as text, or else the only one with a table."""
    load = optional_library("openpyxl", "excel", "an .xlsx workbook").load_workbook
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), "unpacked, it")
        with (
            warnings.catch_warnings(action="ignore"),  # they concern styles and extensions
            closing(load(io.BytesIO(content), read_only=True, data_only=True)) as values,
            closing(load(io.BytesIO(content), read_only=True)) as formulas,
        ):
            title = _choose_sheet({sheet.title: sheet for sheet in formulas.worksheets}, wanted)
            text = _as_text(values[title], formulas[title])
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"this workbook is damaged ({error}). Save it again, or as CSV.") from None
    remark = _REMARK if NO_VALUE in text else "A line is a row of the sheet."
    return TableText(text_lines(text.encode(errors="replace")), SEPARATOR, remark=remark)


def _choose_sheet(sheets: dict[str, Any], wanted: str | int | None) -> str:
    titles = list(sheets)
    if wanted is None:
        filled = [title for title in titles if _has_table(sheets[title])] or titles[:1]
        if len(filled) > 1:
            raise InputError(
                f"{len(filled)} sheets hold numbers: {', '.join(map(repr, filled))}. "
                f'Choose one, as in [potential] sheet = "{filled[0]}".'
            )
        return filled[0]
    if isinstance(wanted, int) and 1 <= wanted <= len(titles):
        return titles[wanted - 1]
    if str(wanted) not in titles:
        raise InputError(
            f"[potential] sheet: there is no sheet {wanted!r}. {suggestion(str(wanted), titles)}"
        )
    return str(wanted)


def _has_table(sheet: Any) -> bool:
    """Whether two rows have two cells each that are numbers, numbers stored as text, or formulas."""
    rows = islice(_rows(sheet), SAMPLED_ROWS)
    return sum(sum(str(cell.value)[:1] in set("=+-.0123456789") for cell in row) >= 2 for row in rows) >= 2


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state too small a size, which would cut the table short
    return sheet.iter_rows()


def _as_text(values: Any, formulas: Any) -> str:
    """Write a line for each row, with empty cells up to the width of the widest."""
    rows: list[list[str]] = []
    width = size = 0
    for row, sources in zip(_rows(values), _rows(formulas), strict=True):
        cells = list(map(_cell_text, row, sources))
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        width, size = max(width, len(cells)), size + sum(map(len, cells))
        check_line_count(len(rows))
        check_size(size + width * len(rows), "as text, it")
    return "\n".join(SEPARATOR.join(cells + [""] * (width - len(cells))) for cells in rows)


def _cell_text(cell: Any, source: Any) -> str:
    if (value := cell.value) is None:
        is_empty = source.value is None or cell.data_type == "str"  # the second is a formula that gives ""
        return "" if is_empty else NO_VALUE
    text = " ".join(str(value).replace('"', "'").split())
    is_comment = text.startswith(("#", "!", "%"))
    return f'"{text}"' if isinstance(value, str) and text and not is_comment else text
