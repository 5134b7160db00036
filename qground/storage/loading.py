"""Reading a result of any kind."""

from qground.model.result import Result
from qground.model.study import Comparison, Sweep
from qground.storage import hdf5, runs, studies
from qground.storage.files import PathLike


def load(path: PathLike) -> Result | Comparison | Sweep:
    """Read a run, a comparison or a sweep. Raises InputError if the file is none of these, or is damaged."""
    with hdf5.opening(path) as file:
        if file.attrs["kind"] in studies.READERS:
            return studies.read_study(file, path)
    return runs.load(path)
