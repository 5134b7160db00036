import errno
import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from qground import InputError
from qground.output.files import check_writable, replacing
from qground.output.hdf5 import _Draft
from qground.output.storage import save
from qground.workflows.loading import load


def write(path, text, **options):
    with replacing(path, **options) as draft:
        draft.write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("hard_links", [True, False])
def test_earlier_files_are_moved_aside_in_order(tmp_path, monkeypatch, hard_links):
    def refuse(*paths):
        raise OSError(errno.EPERM, "no hard links here")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    for text in "abc":
        write(tmp_path / "xe.h5", text)
    assert contents(tmp_path) == {"xe.1.h5": "a", "xe.2.h5": "b", "xe.h5": "c"}


def test_saves_at_the_same_instant_are_all_kept(tmp_path, monkeypatch):
    rename = Path.replace

    def slow_rename(draft, target):
        time.sleep(0.02)  # long enough for the others to find the name free
        rename(draft, target)

    monkeypatch.setattr(Path, "replace", slow_rename)
    moved = []
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda text: write(tmp_path / "xe.h5", text, on_move=moved.append), "abcd"))
    assert sorted(contents(tmp_path).values()) == list("abcd")
    assert sorted(path.name for path in moved) == ["xe.1.h5", "xe.2.h5", "xe.3.h5"]


def test_the_lock_of_a_killed_process_is_removed(tmp_path, monkeypatch):
    monkeypatch.setattr("qground.output.files.STALE_LOCK_SECONDS", 0.01)
    (tmp_path / ".xe.h5.lock").touch()
    write(tmp_path / "xe.h5", "a")
    assert contents(tmp_path) == {"xe.h5": "a"}


def test_a_number_that_a_figure_has_is_not_taken(tmp_path, caplog):
    (tmp_path / "xe.1.states.png").write_text("figure")
    for text in "ab":
        write(tmp_path / "xe.h5", text)
    assert contents(tmp_path) == {"xe.1.states.png": "figure", "xe.2.h5": "a", "xe.h5": "b"}
    assert "xe.2.h5" in caplog.text


def test_overwriting_keeps_no_copy(tmp_path):
    for text in "ab":
        write(tmp_path / "xe.h5", text, overwrite=True)
    assert contents(tmp_path) == {"xe.h5": "b"}


def test_an_interrupted_write_changes_nothing(tmp_path):
    write(tmp_path / "xe.h5", "old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "xe.h5", overwrite=True) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"xe.h5": "old"}


@pytest.mark.parametrize("room", [0, 3000, 60_000])
def test_a_full_disk_spares_the_earlier_result(result, tmp_path, room):
    save(result, tmp_path / "xe.h5")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(InputError, match="Free some space"):
            save(replace(result, title="later"), tmp_path / "xe.h5", overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert os.listdir(tmp_path) == ["xe.h5"]
    assert load(tmp_path / "xe.h5").title == result.title


def test_checking_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "new" / "deeper" / "xe.h5")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("", "is a folder"),
        ("new/", "is a folder"),
        ("well.in", "is the input file"),
        ("other.toml", "is an input file"),
        ("other.TOML", "is an input file"),
        ("well.in/xe.h5", "not a directory"),
        ("pipe", "device or a pipe"),
        ("new/" + "x" * 300, "too long"),
    ],
)
def test_an_unusable_output_is_found_beforehand(tmp_path, name, cause):
    (tmp_path / "well.in").write_text("seed = 1")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=cause):
        check_writable(f"{tmp_path}/{name}", source=tmp_path / "well.in")


def test_what_was_never_written_reads_back_as_zeros(tmp_path):
    """On a full disk HDF5 reads back lost writes, and stray bytes there crash the process."""
    buffer = bytearray(b"stray")
    with _Draft(tmp_path / "draft", "x+") as draft:
        draft.write(b"ab")
        draft.seek(0)
        draft.readinto(buffer)
    assert buffer == b"ab\0\0\0"
