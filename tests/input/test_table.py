"""Each way of saving one curve gives the same numbers."""

import io

import numpy as np
import pytest

import qground
from qground.input.table import read_table

X = [0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0]
V = [21500.5, 1250.25, -4100.75, -3300.5, -2050.25, -1100.5, -310.25, -80.5, -4.25]
POINTS = list(zip(X, V, strict=True))


def rows(form="{x} {v}", points=POINTS):
    return "".join(form.format(x=x, v=v, i=i, n=i + 1) + "\n" for i, (x, v) in enumerate(points))


def german(text):
    return text.translate(str.maketrans(".,", ",."))


def savetxt(array, **options):
    np.savetxt(file := io.StringIO(), array, **options)
    return file.getvalue()


PLAIN = rows()
TITLED = "Curve of HCl at 20 \u00b0C\nr (\u00c5)  V (cm-1)\n" + PLAIN
QUIET = {
    **{name: TITLED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "mark before a number": PLAIN.encode("utf-8-sig"),
    "windows": TITLED.replace("\n", "\r\n"),
    "old mac": TITLED.replace("\n", "\r"),
    "ctrl-z": PLAIN + "\x1a",
    "no last line feed": PLAIN.rstrip(),
    "tabs": rows("{x}\t{v}"),
    "aligning tabs": rows("\t{x}\t\t{v}\t"),
    "tabs and spaces": PLAIN.replace(" ", "\t", 4),
    "commas": "r,V\n" + rows("{x},{v}"),
    "commas and spaces": rows("{x}, {v}"),
    "semicolons": rows("{x} ; {v}"),
    "trailing separators": "r,V,,\n" + rows("{x},{v},,"),
    "some trailing separators": rows("{x};{v}").replace("\n", ";\n", 6),
    "empty first column": ",r,V\n" + rows(",{x},{v}"),
    "german excel": "sep=;\nKurve;\nr;V\n" + german(rows("{x};{v}")) + ";\n;\n",
    "decimal commas and spaces": german(PLAIN),
    "decimal commas and tabs": german(rows("{x}\t{v}")),
    "decimal commas after commas": german(PLAIN).replace(" ", ", "),
    "quoted decimal commas": german(rows('"{x}"."{v}"')),
    "german thousands": german(rows("{x};{v:,}")),
    "french thousands": german(rows("{x};{v:,}")).replace(".", "\u202f"),
    "swiss thousands": rows("{x};{v:,}").replace(",", "\u2019"),
    "english thousands": rows('{x},"{v:,}"'),
    "quoted": '"r","V"\n' + rows('"{x}","{v}"'),
    "quoted rows": rows('"{x},{v}"'),
    "fortran": rows("{x:.8E} {v:+.8E}").replace("E", "D"),
    "unicode minus and spaces": PLAIN.replace("-", "\u2212").replace(" ", "\u00a0"),
    "comments": "# a\n! b\n% c\n" + rows("{x} {v} # 1 2\n! 3 4\n\n% 5"),
    "comments without a space": rows("{x} {v}!{i}"),
    "empty rows": rows('{x},{v}\n,\n"",""'),
    "repeated header": "r V\n" + rows(points=POINTS[:4]) + "r V\n" + rows(points=POINTS[4:]),
    "dashes for units": "r,V\n-,-\n" + rows("{x},{v}"),
    "date": "2024-01-05 12:30\n" + PLAIN,
    "origin": "Distance\tEnergy\n\u00c5\tcm-1\n\tRun one\n" + rows("{x}\t{v}"),
    "xmgrace": '# made\n@ title "V"\n@TYPE xy\n@ view 0.1, 0.1, 0.7, 0.8\n' + PLAIN + "&\n",
    "savetxt": savetxt(POINTS, header="r V"),
    "pandas": ",r,V\n" + rows("{i},{x},{v}"),
    "pandas with tabs": "\tr\tV\n" + rows("{i}\t{x}\t{v}"),
    "r": '"r" "V"\n' + rows('"{n}" {x} {v}'),
    "markdown": "| r | V |\n|---|---|\n" + rows("| {x} | {v} |"),
    "labels": "molecule,r,V,remark\n" + rows("HCl,{x},{v},run {n} of 9"),
    "grep": rows("R= {x} E= {v}"),
    "keywords": "grid\n npoints 501\n range 0.4 8.0\nend\npoten 1\nvalues\n" + PLAIN + "end\nvmax 30\n",
}
NOTED = {
    "count": ("9\n" + PLAIN, "line 1"),
    "count and columns": ("9 2\n" + PLAIN, "line 1"),
    "pandas without names": ("0,1\n" + rows("{x},{v}"), "line 1"),
    "pandas index without names": (",0,1\n" + rows("{i},{x},{v}"), "line 1"),
    "numbered columns": ("1 2\n" + PLAIN, "line 1"),
    "charge and multiplicity": ("scan\n0 1\nH\nCl 1 r\nresults\n" + PLAIN, "line 2"),
    "footer": (PLAIN + "Total 11804.0\n", "line 10"),
    "gaussian": ("Summary:\n  N   R   SCF\n ---- ---- ----\n" + rows("{n} {x} {v}") + " ---- ----\n", "'N'"),
    "orca": ("Surface, actual energy\n" + PLAIN + "\nSurface, SCF energy\n" + PLAIN, "2 times"),
    "level": ("1 1 17 35 0 1\n'HCl'\n9 0 0 0.D0\n1.D0 1.D0 0.D0\n" + PLAIN + "-9 1 0 0 % N\n0 0\n", "line 1"),
    "level in pairs": (
        "1.D0 1.D0 0.D0\n"
        + "".join(rows(points=POINTS[i : i + 2]).replace("\n", " ") + "\n" for i in range(0, 9, 2)),
        "several to a line",
    ),
    "two long rows": (savetxt((X, V)), "one row of x"),
    "energy first": ("E (eV),r (nm)\n" + rows("{v},{x}"), "by their names"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "curve.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / "curve.dat", **keys)

    return read


def points(table):
    return list(zip(table.x, table.values, strict=True))


@pytest.mark.parametrize("name", QUIET)
def test_a_way_of_saving(name, read):
    table = read(QUIET[name])
    assert (points(table), table.notes) == (POINTS, [])


@pytest.mark.parametrize("name", NOTED)
def test_what_is_skipped_or_assumed_is_noted(name, read):
    content, note = NOTED[name]
    table = read(content)
    assert points(table) == POINTS
    assert note in " ".join(table.notes)


@pytest.mark.parametrize("name", ["utf-16", "german excel", "fortran", "keywords", "pandas"])
def test_the_levels_are_those_of_the_clean_table(name, read, tmp_path):
    def levels(content):
        read(content)
        problem = {
            "units": {"length": "angstrom", "energy": "cm-1", "mass": "u"},
            "system": {"mass": 10},
            "potential": {"file": str(tmp_path / "curve.dat")},
        }
        return list(qground.solve(problem, methods=["cg"], check=False).energies)

    assert levels(QUIET[name]) == levels(PLAIN)


@pytest.mark.parametrize(
    "order", [range(8, -1, -1), [3, 7, 0, 5, 1, 8, 2, 6, 4], [0, 0, 1, 2, 3, 3], [0, 2, 4, 6, 8, 1, 3, 5, 7]]
)
def test_rows_stay_in_file_order_with_their_lines(order, read):
    given = [POINTS[i] for i in order]
    table = read("r V\n" + rows("{x} {v}\n", given))
    assert points(table) == given
    assert list(table.line_numbers) == list(range(2, 2 + 2 * len(given), 2))


def test_an_angle_that_wraps_is_one_curve(read):
    angles = [*range(70, 180, 10), *range(-180, 80, 10)]
    given = [(angle, round(np.cos(np.radians(3 * angle)) + 1e-6 * i, 6)) for i, angle in enumerate(angles)]
    assert points(read(rows(points=given))) == given


@pytest.mark.parametrize(
    ("header", "columns", "names"),
    [
        ("mu r V", ("r", "V"), ("r", "V")),
        ("mu r V", (2, "v"), ("r", "V")),
        ("", (2, 3), ("2", "3")),
        ("# mu (D) r (nm) V / eV", ("r", "V"), ("r (nm)", "V / eV")),
        ("# mu, r, V\n# 300 K", ("r", "V"), ("r", "V")),
        (
            "dipole  bond length  total energy",
            ("bond length", "total energy"),
            ("bond length", "total energy"),
        ),
        ("mu r V\nD nm eV", ("r", "V"), ("r", "V")),
        ("mu e E", ("e", "E"), ("e", "E")),
        ('@ s0 legend "r"\n@ s1 legend "V"', ("r", "V"), ("r", "V")),
    ],
)
def test_columns_by_name_or_number(header, columns, names, read):
    table = read(header + "\n" + rows("{i}.5 {x} {v}"), columns=columns)
    assert (points(table), table.column_names) == (POINTS, names)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_gaps_in_other_columns_do_not_matter(separator, read):
    text = "r,mu,V\n" + rows("{x},{i},{v}").replace(",3,", ",,").replace(",5,", ",NaN,")
    assert points(read(text.replace(",", separator), columns=("r", "V"))) == POINTS


def test_a_shorter_curve_beside_a_longer(read):
    text = rows("{x},{v},{i},7.5") + ",,9,7.5\n,,10,7.5\n"
    assert points(read(text, columns=(1, 2))) == POINTS


def test_lines_choose_a_curve_and_keep_its_header(read):
    text = "r V\n" + rows("{x} {i}") + "r W\n" + PLAIN
    table = read(text, lines=(12, 999), columns=("r", "W"))
    assert (points(table), table.line_numbers[0], table.header) == (POINTS, 12, "r W")
    assert points(read("r V\n" + PLAIN, lines=(4, 8), columns=("r", "V"))) == POINTS[2:7]


def test_lines_make_a_row_of_what_looks_like_a_header(read):
    assert points(read("1 2\n" + PLAIN, lines=(1, 10))) == [(1, 2), *POINTS]


def test_a_first_row_of_whole_numbers_on_the_curve_is_a_row(read):
    assert list(read("0 1\n0.1 0.9\n0.2 0.8\n0.3 0.7\n0.4 0.6\n").x) == [0, 0.1, 0.2, 0.3, 0.4]


def test_a_first_row_of_whole_numbers_far_from_the_curve_is_noted(read):
    table = read("0 0\n" + PLAIN)
    assert points(table) == [(0, 0), *POINTS]
    assert "lines = [2, 10]" in table.notes[0]


def test_unusual_exponents(read):
    table = read("1 1.0-100\n2 -.25+101\n3 2.d0\n4 1.5*^-3\n5 1Q2\n")
    assert list(table.values) == [1e-100, -0.25e101, 2, 1.5e-3, 100]


def test_the_other_column_decides_what_a_comma_means(read):
    assert list(read("0,5\t1,234\n1,5\t2,345\n").values) == [1.234, 2.345]
    table = read("0.5\t1,234\n1.5\t987\n")
    assert list(table.values) == [1234, 987]
    assert "1,234 is read as 1234" in table.notes[0]


def test_the_header_holds_the_units(read):
    assert "r (\u00c5)  V (cm-1)" in read(TITLED.encode("cp1252")).header


@pytest.mark.parametrize(
    "text",
    [
        "{" + rows("{{{x}, {v}}},").rstrip(",\n") + "}",
        str(np.array(POINTS)),
        rows("({x}, {v})"),
        rows("{x:8.4f}{v:11.5f}").replace("21500.50000", " 21500.5000"),
        rows("{x:13.7E}{v:14.7E}"),
    ],
)
def test_numbers_in_brackets_or_run_together_are_separated(tmp_path, text):
    (path := tmp_path / "curve.dat").write_text(text)
    table = read_table(path)
    assert (table.x.tolist(), table.values.tolist(), table.notes) == (X, V, [])


@pytest.mark.parametrize(("shift", "rise", "noted"), [(0, 0, False), (0, 40, True), (9, 0, True)])
def test_a_jump_at_a_blank_line_is_noted(tmp_path, shift, rise, noted):
    first, second = [(x, x * x) for x in range(-6, 0)], [(x + shift, x * x + rise) for x in range(6)]
    (path := tmp_path / "curves.dat").write_text(rows(points=first) + "\n" + rows(points=second))
    table = read_table(path)
    assert len(table.x) == 12
    assert any("lines = [8, 13]" in note for note in table.notes) == noted
