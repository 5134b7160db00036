import h5py
import numpy as np
import pytest

from qground import InputError, load
from qground.output.storage import save

BLOCK = 4096


@pytest.fixture
def path(result, tmp_path):
    save(result, tmp_path / "ring.h5")
    return tmp_path / "ring.h5"


def assert_refused(path, damaged):
    path.write_bytes(damaged)
    with pytest.raises(InputError, match=r"damaged|not an HDF5 file"):
        load(path)


def test_no_zeroed_block_goes_unnoticed(path):
    whole = path.read_bytes()
    for start in range(0, len(whole), BLOCK):
        if any(block := whole[start : start + BLOCK]):
            assert_refused(path, whole[:start] + bytes(len(block)) + whole[start + BLOCK :])
    assert_refused(path, whole[:BLOCK].ljust(len(whole), b"\0"))


@pytest.mark.parametrize(
    "stored",
    [np.float64(2 * np.pi**2).tobytes(), np.float64(0.1).tobytes(), b"meV", b"zweite", b"[system]", b"width"],
    ids=["array", "attribute", "unit", "warning", "input", "name"],
)
def test_one_flipped_bit_is_noticed_wherever_it_is(path, stored):
    damaged = bytearray(path.read_bytes())
    damaged[damaged.index(stored)] ^= 1
    assert_refused(path, damaged)


def test_plain_h5py_notices_a_damaged_array(path):
    path.write_bytes(path.read_bytes().replace(np.float64(1e100).tobytes(), np.float64(1e99).tobytes()))
    with h5py.File(path) as file, pytest.raises(OSError):
        file["grid/potential"][:]


def test_an_edit_with_h5py_is_no_damage(path):
    with h5py.File(path, "a") as file:
        file.attrs["title"] = "edited"
    assert load(path).title == "edited"
