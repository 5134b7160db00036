"""Workers on this machine."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Self

from qground.optimize.errors import InputError
from qground.workflows.studies.execution import run_batch
from qground.workflows.studies.ledger import Row
from qground.workflows.studies.plan import Plan

# A forked worker starts at once, and inherits Python callables. Only Linux forks safely.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"

_plan: Plan  # in a worker


class Processes:
    """A pool that is started anew after a worker's death, and whose workers never outlive their parent."""

    def __init__(self, plan: Plan, jobs: int) -> None:
        self.plan, self.jobs = plan, jobs
        if START_METHOD != "fork":
            try:
                pickle.dumps(plan)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise InputError(
                    f"jobs = {jobs}: a Python function in the input cannot be sent to other processes "
                    f"({error}). Define it at the top level of a module, or use one job."
                ) from error

    def __enter__(self) -> Self:
        self._lifeline = multiprocessing.Pipe(duplex=False)
        self._pool = self._start()
        return self

    def __exit__(self, kind: type | None, *details: object) -> None:
        if kind is None:
            self._pool.shutdown()
        for end in self._lifeline:
            end.close()
        self._pool.shutdown()

    def count(self) -> int:
        return self.jobs

    def submit(self, indices: Sequence[int]) -> "Future[list[Row]]":
        try:
            return self._pool.submit(_work, indices)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._start()
            return self.submit(indices)
        except OSError as error:
            raise InputError(f"jobs = {self.jobs}: they cannot be started ({error}). Use fewer.") from error

    def rows(self, future: "Future[list[Row]]") -> list[Row]:
        return [] if isinstance(future.exception(), BrokenExecutor) else future.result()

    def _start(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context(START_METHOD)
        return ProcessPoolExecutor(self.jobs, context, _enlist, (self.plan, *self._lifeline))


def _enlist(plan: Plan, lifeline: Connection, parents_end: Connection) -> None:
    """Ctrl-C is for the parent. Once its end of the line closes, even by a kill, the worker ends."""
    global _plan
    _plan = plan
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parents_end.close()

    def follow() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    threading.Thread(target=follow, daemon=True).start()


def _work(indices: Sequence[int]) -> list[Row]:
    return run_batch(_plan, indices)
