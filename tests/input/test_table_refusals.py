"""A table that is damaged, or can be read in two ways, is refused with the line and the fix."""

import os
import re

import pytest

from qground.input.table import lines as table_lines
from qground.input.table import read_table
from qground.optimize.errors import InputError

ROWS = [f"{1 + i / 4} {(i - 3) ** 2 + 0.5}" for i in range(9)]


@pytest.fixture
def refusal(tmp_path):
    def refusal(content, **keys):
        path = tmp_path / "curve.dat"
        path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        with pytest.raises(InputError) as error:
            read_table(path, **keys)
        assert str(error.value).startswith(f"{path}: ")
        return str(error.value)

    return refusal


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
@pytest.mark.parametrize("place", [0, 1, 4, 7, 8])
def test_a_damaged_row_gives_its_line(place, separator, refusal):
    x, v = ROWS[place].split()
    cells = [
        "NaN",
        "inf",
        "failed",
        "",
        "1.2.3",
        "1O.5",
        "*****",
        "#N/A",
        "#DIV/0!",
        "1.#INF",
        "1e999",
        "1_0",
    ]
    damaged = [
        x,
        "nan nan",
        f"{x} {v} 7.5",
        f"{x} 5%",
        *(f"{x} {c}" for c in cells),
        *(f"{c} {v}" for c in cells),
    ]
    for row in damaged:
        lines = ["r V", *ROWS[:place], row, *ROWS[place + 1 :]]
        message = refusal([line.replace(" ", separator) for line in lines])
        assert f"line {place + 2} " in message, row


@pytest.mark.parametrize("place", [1, 4, 8])
def test_text_amid_the_rows(place, refusal):
    assert f"line {place + 1} " in refusal([*ROWS[:place], "not converged", "restarted", *ROWS[place:]])


@pytest.mark.parametrize("header", [[], ["r V mu"]])
def test_three_columns_are_shown(header, refusal):
    message = refusal(header + [f"{row} {i}" for i, row in enumerate(ROWS)])
    assert re.search(r"3 columns.*= 1\.0, 2.*= 9\.5.*\[potential\] columns = \[", message)


def test_unnamed_row_numbers_are_not_suggested_as_x(refusal):
    assert "columns = [2, 3]" in refusal([f"{i} {row}" for i, row in enumerate(ROWS)])


def test_a_column_of_nan_is_still_a_column(refusal):
    assert "3 columns" in refusal([row.replace(" ", " nan ") for row in ROWS])


@pytest.mark.parametrize("between", [[], [""], ["", "# excited"], ["excited state"], ["&"]])
@pytest.mark.parametrize("shift", [0, 0.1])
def test_two_curves_name_the_lines_of_each(between, shift, refusal):
    second = [f"{1 + i / 4 + shift} {50.5 + i}" for i in range(9)]
    message = refusal(ROWS + between + second)
    assert "[potential] lines = [1, 9]" in message
    assert f"lines = [{10 + len(between)}, {18 + len(between)}]" in message


def test_two_tables_of_different_widths(refusal):
    assert "lines = [11, 14]" in refusal([*ROWS, "dipole", *(f"{i} 0.5 0.25" for i in range(4))])


@pytest.mark.parametrize(
    ("lines", "line"), [(["1.008 34.97", *ROWS], 1), (["20 0", *ROWS], 1), ([*ROWS, "-1 -1"], 10)]
)
def test_an_outer_row_that_is_off_the_curve(lines, line, refusal):
    assert re.search(rf"line {line} .*\[potential\] lines", refusal(lines))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["10\t1,234", "20\t2,345", "30\t987"], "line 1 .*1.234 or 1234"),
        (["0,5;1,5", "1,5;1.234", "2,5;3,25"], "line 2 .*1.234 or 1234"),
        (["0.5 1.5", "1.5 2,5", "2.5 3.25"], "line 2 .*'2,5'"),
        (["0.5,1.5,", "1,5,2.5", "2.5,3.25,", "3.5,4.5,"], "line 2 .*leave empty"),
        (["1.5", "2.5"], "no line has two numbers; see line 1"),
        (["# nothing"], "empty"),
        (b"", "empty"),
        (b"1 2\n3 4\n\x00\x01\x02\xff", "line 3 .*binary"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_file_that_is_no_clear_table(lines, message, refusal):
    assert re.search(message, refusal(lines))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": ("r", "Enrgy")}, "Did you mean 'Energy'"),
        ({"columns": (1, 3)}, "no column 3"),
        ({"columns": (0, 1)}, "no column 0"),
        ({"columns": ("r", 1)}, "two different columns"),
        ({"lines": (20, 30)}, "lines 1 to 10"),
        ({"lines": (5, 2)}, "chooses nothing"),
    ],
)
def test_keys_that_choose_nothing(keys, message, refusal):
    assert message in refusal(["r Energy", *ROWS], **keys)


def test_the_limits(refusal, monkeypatch):
    assert "limit of a million" in refusal(b"1 2\n" * 1_000_001)
    monkeypatch.setattr(table_lines, "MAX_BYTES", 10)
    assert "larger than the limit" in refusal(ROWS)


def test_a_path_that_is_no_file(tmp_path):
    (tmp_path / "curve.dat").touch()
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'curve\.dat'"):
        read_table(tmp_path / "curve.txt")
    with pytest.raises(InputError, match="folder"):
        read_table(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe"):
        read_table(tmp_path / "pipe")
