"""Files of format 1, one of each kind, open whole in every release. Never write these samples anew."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import qground
from qground.cli import main
from qground.output.storage import save

SAMPLES = Path(__file__).with_name("format_1")
# The ground energy of each, from closed forms and published values. The grids are coarse.
KNOWN = {
    "run": 0.5,
    "table": 0.5,
    "bloch": 0.5,
    "condensate": 1.144037,
    "exact": -2.238258,
    "lda": -2.201376,
    "comparison": 0.5,
    "sweep": 0.5,
    "relaxation": -1.452466,
    "trajectory": -1.452466,
}


def datasets(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, item: found.update({name: item[()]}) if isinstance(item, h5py.Dataset) else None
        )
    return found


def test_there_is_a_known_value_for_each_sample():
    assert {path.stem for path in SAMPLES.glob("*.h5")} == KNOWN.keys()


@pytest.mark.parametrize("name", KNOWN)
def test_a_sample_opens_and_loses_nothing(name, tmp_path):
    result, again = qground.load(SAMPLES / f"{name}.h5"), tmp_path / "again.h5"
    assert np.ravel(result.energies)[0] == pytest.approx(KNOWN[name], abs=1e-4)
    save(result, again)
    kept = datasets(again)
    for path, values in datasets(SAMPLES / f"{name}.h5").items():
        np.testing.assert_array_equal(kept[path], values, path)


@pytest.mark.parametrize("name", KNOWN)
def test_a_sample_can_be_shown(name, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["show", str(SAMPLES / f"{name}.h5")])
    assert not stop.value.code
    assert "hartree" in capsys.readouterr().out
