"""Every snippet of the manual runs as it is written, page by page, in an empty folder."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import qground
import qground.optimize
from qground.cli import main
from qground.cli.app import build_app
from qground.input import read_job
from qground.optimize.registry import MINIMISERS
from qground.problems.potentials import POTENTIALS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def registries():
    """A page may register a potential or a minimiser of its own."""
    before = [(registry, dict(registry)) for registry in (POTENTIALS, MINIMISERS)]
    yield
    for registry, entries in before:
        registry.clear()
        registry.update(entries)


@each_page
def test_the_snippets_run(page, tmp_path, monkeypatch, registries):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":  # a fragment is completed with an oscillator
            assert read_job({"potential": {"kind": "harmonic"}} | tomllib.loads(text)).methods
        else:
            for line in re.findall(r"^\$ qground (.*)", text, re.MULTILINE):
                with pytest.raises(SystemExit) as stop:
                    main(shlex.split(line, comments=True))
                assert not stop.value.code, line


@each_page
def test_the_links_lead_somewhere(page):
    targets = re.findall(
        r'(?:\]\(|src=")(?!http)([\w./-]+\.(?:md|png|py|toml))', page.read_text(encoding="utf-8")
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if page.name not in readme] == []


@pytest.mark.parametrize("package", [qground, qground.optimize])
def test_every_public_name_has_a_docstring(package):
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []


@pytest.mark.parametrize("command", get_command(build_app()).commands)
def test_every_commands_help_has_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert re.search(rf"Example.*qground {command}", capsys.readouterr().out, re.DOTALL)
