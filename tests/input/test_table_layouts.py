"""Layouts that resemble others: grouped digits, short lines of pairs, remarks and logs."""

import re

import pytest

from qground.input.table import read_table
from qground.optimize.errors import InputError
from tests.reading import read_job

POINTS = [(1 + i / 4, (i - 3) ** 2 + 0.5) for i in range(12)]
ROWS = "".join(f"{x} {v}\n" for x, v in POINTS)


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (path := tmp_path / "curve.dat").write_text(text, "utf-8")
        return path

    return saved


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("group", [" ", "\u202f", "'"])
@pytest.mark.parametrize("mark", ",.")
def test_grouped_thousands_with_three_decimals(saved, mark, group, separator):
    values = [1234567.125, 2500.25, 300.375, -1100.125, 1500.5]
    spelling = str.maketrans({",": group, ".": mark})
    table = read_table(
        saved("".join(f"{i}{separator}{v:,.3f}\n" for i, v in enumerate(values)).translate(spelling))
    )
    assert (table.values.tolist(), table.notes) == (values, [])


@pytest.mark.parametrize(
    "counts", [(2, 3, 3, 3, 1), (1, 4, 4, 3), (2, 4, 4, 2), (3, 3, 1, 3, 2), (1, 2, 3, 3, 3)]
)
@pytest.mark.parametrize(("above", "below"), [("", ""), ("0 1 0 2\nvalues\n", "end\n"), ("title\n", "")])
def test_any_line_of_pairs_may_be_short(saved, counts, above, below):
    pairs = iter(ROWS.splitlines())
    text = "".join(" ".join(next(pairs) for _ in range(count)) + "\n" for count in counts)
    table = read_table(saved(above + text + below))
    assert list(zip(table.x, table.values, strict=True)) == POINTS


@pytest.mark.parametrize(
    ("header", "warned"),
    [
        ("Frequency cutoff 35 cm-1\n\nSCF converged\nEnergy -1.0\n\nScan result\n", False),
        ("Frequencies in cm-1\n\nScan result\n", False),
        ("Excitation energies (eV)\nlowest root 4.25\nScan result\n", False),
        ("# omega = 2990.9 cm-1, at a step of 0.25 angstrom\n# r V\n", False),
        ("Potential of HCl in cm-1\n\nr V\n", True),
        ("# all in eV\n# shift = 0.25\n# r V\n\n", True),
        ("# state 2 in eV\n", True),
        ("units bohr cm-1\nfactor 1.0\nvalues\n", True),
    ],
)
def test_only_a_unit_of_the_table_draws_advice(saved, header, warned):
    notes = read_job({"potential": {"file": saved(header + ROWS)}}).notes
    assert any("_unit" in note for note in notes) == warned


@pytest.mark.parametrize(
    "header",
    [
        "# units: dist energy\npotential atomic atomic",
        "# units: dist energy energy",
        "! made by hand",
        "r V # by hand",
    ],
)
def test_a_remark_does_not_name_the_columns(saved, header):
    with pytest.raises(InputError, match=r"are: 1 = 1\.0, 2 = 9\.5, 3 = 1\.0, 4 = 0\.9"):
        read_table(saved(header.replace("# by", "#") + "\n" + ROWS.replace("\n", " 1.0 0.9\n")))


def test_a_hash_may_name_the_row_numbers(saved):
    table = read_table(saved("# r V\n" + "".join(f"{n} {x} {v}\n" for n, (x, v) in enumerate(POINTS))))
    assert table.column_names == ("r", "V")


@pytest.mark.parametrize("atom", ["C {x} 0.2 0.3", "{n} 6 0 {x} {y} 0.3", "{x} {y} 0.3", "{n} {y}"])
@pytest.mark.parametrize("row", ["{x} {v}", "{n} {x} {v}"])
@pytest.mark.parametrize("place", [0, 4, 9])
def test_the_first_hint_for_a_log_is_its_curve(saved, atom, row, place):
    parts = [
        "Geometry\n"
        + "".join(atom.format(n=n, x=n + step / 10, y=n * step % 7 / 3) + "\n" for n in range(20))
        for step in range(9)
    ]
    scan = "".join(row.format(n=n, x=x, v=v) + "\n" for n, (x, v) in enumerate(POINTS))
    parts.insert(place, "Energies along the scan\n" + scan)
    with pytest.raises(InputError) as error:
        read_table(saved("".join(parts)))
    assert (
        re.search(r"lines = \[.*?\]", str(error.value))[0] == f"lines = [{21 * place + 2}, {21 * place + 13}]"
    )
