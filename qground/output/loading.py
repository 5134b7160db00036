"""Reading a result of any kind."""

from qground.output import hdf5, runs, studies
from qground.output.files import PathLike
from qground.workflows.solve.result import Result
from qground.workflows.studies.result import Study


def load(path: PathLike) -> Result | Study:
    """Read a run, or a study of any kind. Raises InputError if the file is neither, or is damaged."""
    with hdf5.opening(path) as file:
        if file.attrs["kind"] in studies.READERS:
            return studies.read_study(file, path)
    return runs.load(path)
