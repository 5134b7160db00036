import numpy as np
import pytest

from qground.input.document import read_document
from qground.input.encoding import decode
from qground.input.formula import Formula
from qground.optimize.errors import InputError

TEXT = (
    'title = "\u00c5 \u2013 \u201cwell\u201d"\n[system]\ndomain = [-5, 5]\n[potential]\nformula = "x^2 - 1"\n'
)
DOCUMENT = {
    "title": "\u00c5 \u2013 \u201cwell\u201d",
    "system": {"domain": [-5, 5]},
    "potential": {"formula": "x^2 - 1"},
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "input.toml").write_bytes(text.encode(encoding))
        return read_document(str(tmp_path / "input.toml"))

    return read


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_an_input_in_any_encoding(encoding, ending, read):
    assert read(TEXT.replace("\n", ending), encoding) == DOCUMENT


@pytest.mark.parametrize(
    ("plain", "fancy"),
    [
        ('"x^2 - 1"', "\u201cx^2 - 1\u201d"),
        ('"x^2 - 1"', '"x^2 - 1\u201d'),
        ('"x^2 - 1"', "\u2018x^2 - 1\u2019"),
        ("-5", "\u22125"),
        ("domain =", "domain\u00a0="),
    ],
)
def test_a_word_processors_characters_work_and_the_title_keeps_its_own(plain, fancy, read):
    assert read(TEXT.replace(plain, fancy)) == DOCUMENT


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("formula = \u201cx^2", "curly quotes"),
        ('file = "C:\\data\\curve.dat"', "single quotes"),
        ("```toml", "pasted"),
        ("mass = 0,5", "with a point"),
    ],
)
def test_a_line_that_stays_wrong(line, fix, read):
    with pytest.raises(InputError, match=fix):
        read(f"[potential]\n{line}\n")


@pytest.mark.parametrize("minus", "\u2212\u2013\u2014\u2011")
def test_a_unicode_minus_in_a_formula(minus):
    assert Formula(f"x\u00a0{minus}\u200b 5e{minus}1", {})(np.array(2.0)) == 1.5


def test_utf_8_and_windows_1252_in_one_file():
    assert decode("\u00c5 ".encode() + "\u00b0\u20ac".encode("cp1252")) == "\u00c5 \u00b0\u20ac"


def test_utf_16_that_is_cut_short():
    with pytest.raises(InputError, match="line 2 is not valid UTF-16"):
        decode("a\nbc".encode("utf-16")[:-1])
