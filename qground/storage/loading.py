"""Reading a result of any kind."""

from qground.model.result import Result
from qground.model.study import Study
from qground.storage import hdf5, runs, studies
from qground.storage.files import PathLike


def load(path: PathLike) -> Result | Study:
    """Read a run, or a study of any kind. Raises InputError if the file is neither, or is damaged."""
    with hdf5.opening(path) as file:
        if file.attrs["kind"] in studies.READERS:
            return studies.read_study(file, path)
    return runs.load(path)
