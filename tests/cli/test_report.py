"""The page is self-contained, shows a user's text as text, and holds the input that repeats the work."""

from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from qground import load
from qground.output.style import SETTINGS

TITLE = r"<script>alert(1)</script> $\frac"


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], {}
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        if data.strip():
            self.texts.setdefault(self.tags[-1], []).append(data)


@pytest.mark.parametrize(
    ("line", "cell"),
    [
        ("solve well.toml --set system.mass=4", "agrees"),
        ("compare well.toml --seeds 2 --seed 7", "1/1"),
        ("sweep well.toml --vary system.mass=0,4", "failed"),
    ],
)
def test_a_page_stands_alone_and_repeats_its_result(qground, monkeypatch, line, cell):
    monkeypatch.setitem(SETTINGS, "savefig.dpi", 30)
    well = Path("well.toml")
    well.write_text(well.read_text().replace('"An [bold]oscillator"', f"'{TITLE}'"))
    qground(f"{line} -o first.h5")
    assert qground("report first.h5").out == "first.html\n"
    page = Parsed("first.html")
    assert page.texts["h1"] == page.texts["title"] == [TITLE] and "script" not in page.tags
    assert page.addresses and all(address.startswith("data:image/png") for address in page.addresses)
    assert cell in page.texts["td"]

    command, source = page.texts["pre"]
    Path("first.toml").write_text(source)
    qground(command.removeprefix("qground ") + " -o second.h5")
    np.testing.assert_array_equal(load("second.h5").energies, load("first.h5").energies)
    assert load("second.h5").seed == load("first.h5").seed


def test_a_page_replaces_nothing_but_a_page(qground):
    qground("solve well.toml -o first.h5")
    run = qground("report first.h5 -o first.h5")
    assert run.status == 2 and "End its name with .html" in run.err


def test_plot_names_a_studys_figures(qground):
    qground("sweep well.toml --vary grid.points=101,201 -o grid.h5")
    assert qground("plot grid.h5 -o one.svg").status == 0 and "levels" in Path("one.svg").read_text()
    assert "Did you mean 'error'" in qground("plot grid.h5 --figure errors").err
