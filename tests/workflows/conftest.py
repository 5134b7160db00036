from types import SimpleNamespace

import pytest

from qground.cli import main

OSCILLATOR = '[system]\nstates = 2\n[potential]\nkind = "harmonic"\n[observables]\ndipole = "x"\n'


@pytest.fixture
def oscillator():
    return {"system": {"states": 2}, "potential": {"kind": "harmonic"}, "observables": {"dipole": "x"}}


@pytest.fixture(scope="session")
def xenon():
    """A coarse grid, on which the tuned GA takes some hundredths of a second."""
    return {
        "system": {"domain": [-25, 25]},
        "potential": {"kind": "xe-cluster"},
        "grid": {"points": 251},
        "methods": {"cg": {}, "ga": {}, "classic": {"kind": "ga", "preset": "classic", "generations": 30}},
    }


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds only well.toml, a harmonic oscillator."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "well.toml").write_text(OSCILLATOR)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split(" ") if isinstance(line, str) else line)
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
