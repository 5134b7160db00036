import os
from dataclasses import asdict, replace

import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

from qground import InputError
from qground.output.group import escape, unescape
from qground.output.storage import save
from qground.problems.observables import Observable
from qground.workflows.loading import load


def test_a_result_comes_back_whole_and_in_order(result, tmp_path):
    saved = save(result, tmp_path / "ring.h5")
    loaded = load(tmp_path / "ring.h5")
    np.testing.assert_equal(asdict(loaded), asdict(saved))
    assert loaded.output == str(tmp_path / "ring.h5")
    assert list(loaded.methods) == list(result.methods)
    assert list(loaded.observables) == list(result.observables)
    assert loaded.trusted is False


def test_a_result_with_no_bound_state_comes_back(result, tmp_path):
    nothing = np.empty(0)
    empty = replace(
        result,
        energies=nothing,
        error_estimates=nothing,
        wavefunctions=result.wavefunctions[:0],
        warnings=[],
        observables={"width": nothing},
    )
    saved = save(empty, tmp_path / "none.h5")
    np.testing.assert_equal(asdict(load(saved.output)), asdict(saved))


def test_plain_h5py_finds_the_documented_layout(result, tmp_path):
    with h5py.File(save(result, tmp_path / "ring.h5").output) as file:
        assert (file.attrs["format_version"], file.attrs["status"]) == (1, "interrupted")
        assert file["energies"].attrs["units"] == "meV"
        assert file["grid/x"].attrs["units"] == "nm"
        assert file["methods/ga/wavefunctions"].attrs["units"] == "nm^-1/2"
        assert "[system]" in file["input"].asstr()[()]
        assert file["methods/a%2Fb/energies"][1] == 2 * np.pi**2


def test_xarray_names_every_axis(result, tmp_path):
    with xarray.open_datatree(save(result, tmp_path / "ring.h5").output, engine="h5netcdf") as tree:
        assert tree["methods/ga/wavefunctions"].dims == ("state", "x")
        assert tree["observables/d%2Fdx"].dims == ("bra", "ket")
        assert tree["methods/ga/population/energies"].sel(generation=10, individual=1) == 3
        np.testing.assert_array_equal(tree["methods/x/x"], result.x)
        assert not [axis for node in tree.subtree for axis in node.dims if "phony" in axis]


@given(st.text(st.sampled_from("./%2Fx\0\n \N{DEGREE SIGN}"), max_size=5))
def test_any_label_becomes_one_name_and_comes_back(label):
    name = escape(label)
    assert name not in ("", ".", "..") and not set(name) & set("/\0")
    assert unescape(name) == label


def edit(change):
    def spoil(path):
        with h5py.File(path, "a") as file:
            change(file)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (os.remove, "no such file"),
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_text("seed = 1"), "not an HDF5 file"),
        (lambda path: os.truncate(path, 5000), "cut off"),
        (lambda path: h5py.File(path, "w").close(), "not a qground result"),
        (edit(lambda file: file.attrs.modify("format_version", 2)), "format 2 by a newer qground"),
        (edit(lambda file: file.pop("energies")), "damaged or incomplete"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(result, tmp_path, spoil, cause):
    path = tmp_path / "ring.h5"
    save(result, path)
    spoil(path)
    with pytest.raises(InputError, match=f"ring.h5: .*{cause}"):
        load(path)


def test_an_observable_keeps_the_axes_and_dimension_that_its_result_declares(result, tmp_path):
    types = {"shares": Observable("none", ("level", "channel")), "fermi_level": Observable("energy", ())}
    values = {"shares": np.eye(2), "fermi_level": np.array(0.25)}
    loaded = load(save(replace(result, observables=values, observable_types=types), tmp_path / "a.h5").output)
    assert loaded.observable_types == types
    assert list(loaded.tables()["levels"])[-3:] == ["shares 0", "shares 1", "fermi_level (meV)"]
