from types import SimpleNamespace

import pytest

from qground.cli import main

OSCILLATOR = """
title = "An [bold]oscillator"
[system]
domain = [-8, 8]
states = 2
[potential]
formula = "x^2 / 2"
[grid]
points = 201
order = 8
[observables]
dipole = "x"
[methods.cg]
"""


@pytest.fixture
def qground(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds only well.toml, a harmonic oscillator."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "well.toml").write_text(OSCILLATOR)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split(" "))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
