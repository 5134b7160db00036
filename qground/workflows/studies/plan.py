"""A study as numbered runs that can be made anywhere, and in any order."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from numbers import Integral
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from qground.input import Job, apply_overrides, build_job, read_document
from qground.optimize.errors import InputError, located
from qground.optimize.options import shown
from qground.output.result import Study
from qground.workflows.solve.watch import Watcher
from qground.workflows.studies.ledger import Ledger, Row

if TYPE_CHECKING:
    from qground.input.table import Table

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass
class Plan(ABC):
    """The fields are all that a worker gets: it opens no file."""

    document: Mapping[str, Any]
    methods: Sequence[str] | None
    tables: Mapping[str, "Table"]
    source: str  # the input file's path; empty for a mapping

    def __reduce__(self) -> tuple[Any, ...]:
        """What a plan has cached stays behind, and each worker makes its own."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def job(self, overrides: Mapping[str, Any]) -> Job:
        document = apply_overrides(self.document, overrides)
        return build_job(document, methods=self.methods, source=self.source, tables=self.tables)

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of runs."""

    @property
    @abstractmethod
    def sample(self) -> Job:
        """A valid Job that stands for the study."""

    @property
    @abstractmethod
    def request(self) -> Any:
        """Plain data that tells this study from another with the same `sample`."""

    @abstractmethod
    def run(self, index: int, watcher: Watcher) -> Row:
        """Make one run."""

    @abstractmethod
    def conclude(self, ledger: Ledger) -> Study:
        """The result. Runs are missing from the ledger if the study was interrupted."""

    def attempt(self, index: int, watcher: Watcher) -> Row:
        """Whatever goes wrong in one run spares the others."""
        try:
            return self.run(index, watcher)
        except InputError as error:
            return failure(str(error).removeprefix(f"{self.source}: "))
        except Exception as error:
            return failure(f"{type(error).__name__}: {error}")


def failure(cause: str) -> Row:
    return {"failure": cause}


def study_document(source: Source, overrides: Mapping[str, Any] | None, seed: int | None) -> tuple[dict, str]:
    """The input's tables with these changes made, not yet validated, and its path."""
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"The input is a {type(source).__name__}. Give a file's path, or a mapping.")
    path = "" if isinstance(source, Mapping) else os.fsdecode(source)
    document = source if isinstance(source, Mapping) else read_document(path)
    with located(path):
        return apply_overrides(
            document, {**(overrides or {}), **({} if seed is None else {"seed": seed})}
        ), path


def counted(name: str, value: Any, limit: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} = {shown(value)}: it should be a whole number, 1 or more.")
    if int(value) > limit:
        raise InputError(f"{name} = {shown(value)}: the limit is {limit:,}. Ask for fewer.")
    return int(value)


@contextmanager
def one_thread() -> Iterator[None]:
    """Jobs then do not fight for cores, and BLAS sums in the same order however many there are."""
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, which can be limited only once it is loaded)

    with threadpool_limits(1):
        yield
