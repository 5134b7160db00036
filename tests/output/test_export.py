from pathlib import Path

import numpy as np
import pytest

import qground
from qground.output.export import is_export, write_csv

SAMPLES = sorted(Path(__file__).with_name("format_1").glob("*.h5"))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_every_table_is_recognised_as_an_export(sample, tmp_path):
    for columns in qground.load(sample).tables().values():
        write_csv(columns, tmp_path / "table.csv")
        assert is_export(tmp_path / "table.csv", columns)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"point,system.mass,grid.order,status,E0 (eV),E1 (eV)\n", True),
        (b"point,status,my notes\n", False),
        (b"\x89PNG\r\n\x00\xff", False),
        (b"", False),
    ],
)
def test_an_earlier_export_may_have_other_keys_and_units(line, expected, tmp_path):
    columns = dict.fromkeys(["point", "potential.spring", "status", "E0 (hartree)"], np.zeros(1))
    (tmp_path / "points.csv").write_bytes(line)
    assert is_export(tmp_path / "points.csv", columns) == expected
