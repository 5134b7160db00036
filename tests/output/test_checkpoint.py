import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

from qground.optimize.driver import EvaluationCounter, Run, State
from qground.optimize.errors import InputError
from qground.output.checkpoint import Checkpoint, fingerprint
from qground.problems.curve import Curve


@pytest.fixture
def checkpoint(tmp_path):
    return Checkpoint(tmp_path / "well.h5", "abc", True, print)


def test_types_bits_and_shared_objects_come_back(checkpoint):
    rng = np.random.default_rng(3)
    rng.integers(2, dtype=np.uint32)  # half a word is left over
    matrix = np.asfortranarray(rng.random((2, 3)) * 1j)
    plain = {("a", 1): [0.1, -np.inf, None, True, 2**70, "\udc80/"]}
    checkpoint.write(
        [Run(EvaluationCounter(point=matrix), State(rng=rng)), rng, matrix, np.float32(0.1), plain]
    )
    run, generator, array, scalar, rest = next(checkpoint.read(Run, State))
    assert run.state.rng is generator and run.counter.point is array
    assert array.flags.f_contiguous and array.tobytes() == matrix.tobytes()
    assert list(generator.integers(9, size=9, dtype=np.uint32)) == list(
        rng.integers(9, size=9, dtype=np.uint32)
    )
    assert (type(scalar), rest) == (np.float32, plain)


@dataclass
class Stranger:
    word: str


def test_only_listed_classes_are_rebuilt(checkpoint):
    checkpoint.write(Stranger("hello"))
    with pytest.raises(InputError, match="no field of a solver's state"):
        next(checkpoint.read(Run, State))


def test_a_pickled_array_is_refused(checkpoint):
    tree = np.frombuffer(json.dumps({"array": "array0"}).encode(), np.uint8)
    with checkpoint.path.open("wb") as file:
        np.savez(file, fingerprint=np.frombuffer(b"abc", np.uint8), tree=tree, array0=np.array([{}], object))
    with pytest.raises(InputError, match="damaged"):
        next(checkpoint.read())


def test_one_changed_bit_is_noticed(checkpoint):
    values = np.linspace(1, 2, 100)
    checkpoint.write(values)
    data = bytearray(checkpoint.path.read_bytes())
    data[data.index(values.tobytes()) + 400] ^= 1
    checkpoint.path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        next(checkpoint.read())


def test_the_fingerprint_covers_input_table_request_and_version(monkeypatch):
    table = Curve(np.arange(4.0), np.ones(4), "spline", False, "v.dat", ("x", "V"))
    prints = [
        fingerprint({"seed": 0}, table),
        fingerprint({"seed": 1}, table),
        fingerprint({"seed": 0}, replace(table, values=np.nextafter(table.values, 2))),
        fingerprint({"seed": 0}, table, 20),
    ]
    assert fingerprint({"seed": 0}, replace(table)) == prints[0]
    monkeypatch.setattr("qground.output.checkpoint.__version__", "99")
    assert len({*prints, fingerprint({"seed": 0}, table)}) == 5


def test_two_runs_with_one_output_spare_each_others_checkpoints(tmp_path):
    notes = []
    first, second = (
        Checkpoint(tmp_path / "well.h5", name, True, lambda text, **_: notes.append(text)) for name in "ab"
    )
    assert first.write(1, append=True) and second.write(2)
    assert not first.write(3, append=True)
    first.remove()
    assert "well.h5.1.checkpoint" in notes[0] and "another run" in notes[1]
    assert list(second.read()) == [2]
