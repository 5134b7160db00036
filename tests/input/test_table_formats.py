"""Arrays, workbooks and gzipped text give the same points as plain text."""

import gzip
import io
import os
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import qground
from qground.input.table import lines as limits
from qground.input.table import read_table
from qground.optimize.errors import InputError

X = np.linspace(-8, 8, 34)
V = X**2 / 2
ROWS = np.c_[X, V].tolist()
TEXT = "".join(f"{x} {v}\n" for x, v in ROWS).encode()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(workbook, old, new):
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def read(content, **keys):
    Path("curve").write_bytes(content)
    return read_table("curve", **keys)


WITH_FORMULA = xlsx(a=[*ROWS[:-1], [8, "=A34^2/2"]])
READABLE = {
    "gzip": (gzip.compress(TEXT), {}),
    "gzip in two members": (gzip.compress(TEXT[:99]) + gzip.compress(TEXT[99:]), {}),
    "gzipped array": (gzip.compress(npy(ROWS)), {}),
    "array": (npy(ROWS), {}),
    "array of two rows": (npy([X, V]), {}),
    "big-endian array": (npy(np.array(ROWS, ">f8", order="F")), {}),
    "array of three rows": (npy([X, X + 1, V]), {"columns": [1, 3]}),
    "named fields": (npy(np.rec.fromarrays([V, V, X], names="V,W,r")), {"columns": ["r", "V"]}),
    "workbook": (xlsx(a=ROWS), {}),
    "titles": (
        xlsx(a=[["HCl; 50% done!"], [], [None, "r\n(bohr)", "V"], *([None, *row] for row in ROWS)]),
        {},
    ),
    "remarks": (xlsx(a=[["r", "V"], [*ROWS[0], "first"], ["# a comment", 1], *ROWS[1:]]), {}),
    "numbers as text": (xlsx(a=[[str(cell).replace(".", ",") for cell in row] for row in ROWS]), {}),
    "the only sheet with numbers": (xlsx(about=[["HCl", 2024]], empty=[], curve=ROWS), {}),
    "sheet by name": (xlsx(a=ROWS[:9], b=ROWS), {"sheet": "b"}),
    "sheet by number": (xlsx(a=ROWS[:9], b=ROWS), {"sheet": 2}),
    "wrong stated size": (edited(xlsx(a=ROWS), b"A1:B34", b"A1:B9"), {}),
    "formulas that give nothing": (edited(xlsx(a=[*ROWS, ['=""'] * 2]), b'35"><f>', b'35" t="str"><f>'), {}),
    "calculated formula": (edited(WITH_FORMULA, b"</f>", b"</f><v>32</v>"), {}),
}


@pytest.mark.parametrize("name", READABLE)
def test_each_format_gives_the_oscillator(name):
    content, keys = READABLE[name]
    Path("curve").write_bytes(content)
    result = qground.solve({"potential": {"file": "curve", **keys}}, methods=["slicing"], check=False)
    assert result.table.x == pytest.approx(X, rel=1e-15)
    assert result.energies == pytest.approx([0.5], abs=1e-10)
    assert result.warnings == []


def test_an_array_keeps_every_bit_and_every_row():
    rows = np.array([[0, 1], [1, 1.234], [2, 1e-300], [3, np.pi], [4, 1e22]])
    assert read(npy(rows)).values.tolist() == rows[:, 1].tolist()
    assert read(npy(np.array([[0, 1], [5, 9], [6, 8], [7, 9], [8, 12]]))).x.tolist() == [0, 5, 6, 7, 8]


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("ran",)


REFUSED = {
    "Python objects": (npy(np.array([[MakesAFolder(), 1]] * 2, object)), {}),
    "type complex128": (npy(np.array(ROWS, complex)), {}),
    r"shape \(34,\)": (npy(V), {}),
    "array is damaged": (npy(ROWS)[:-9], {}),
    r"line 3 .*array\[n - 1\]": (npy([*ROWS[:2], [X[2], np.nan], *ROWS[3:]]), {}),
    "archive is damaged": (gzip.compress(TEXT)[:-9], {}),
    "workbook is damaged": (xlsx(a=ROWS)[:-99], {}),
    "2 sheets.*sheet = ": (xlsx(a=ROWS, b=ROWS), {}),
    "Did you mean 'curve'": (xlsx(curve=ROWS), {"sheet": "curv"}),
    "no sheet 2": (xlsx(curve=ROWS), {"sheet": 2}),
    "not an .xlsx": (TEXT, {"sheet": 1}),
    "line 34 .*no saved value": (WITH_FORMULA, {}),
    "line 5 .*row of the sheet": (xlsx(a=[[], *ROWS[:3], [X[3]], *ROWS[4:]]), {}),
    "empty": (xlsx(a=[]), {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    content, keys = REFUSED[message]
    with pytest.raises(InputError, match=message):
        read(content, **keys)
    assert not Path("ran").exists()


@pytest.mark.parametrize("content", [gzip.compress(TEXT * 99), xlsx(a=ROWS * 9)], ids=["gzip", "xlsx"])
def test_the_unpacked_size_is_limited(content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", len(content))
    with pytest.raises(InputError, match="unpacked, it is larger than the limit"):
        read(content)


def test_a_missing_library_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r'needs openpyxl.*pip install "qground\[excel\]"'):
        read(READABLE["workbook"][0])


def test_a_sweep_goes_through_the_sheets():
    Path("v.xlsx").write_bytes(xlsx(soft=ROWS, stiff=np.c_[X, 4 * V].tolist()))
    document = {"potential": {"file": "v.xlsx", "sheet": 1}}
    sweep = qground.sweep(document, {"potential.sheet": [1, 2]}, methods=["slicing"])
    assert np.ravel(sweep.energies) == pytest.approx([0.5, 1])
