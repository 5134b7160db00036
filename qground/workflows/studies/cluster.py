"""Workers of a Dask cluster, which sends a dead worker's batches to another by itself."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from time import monotonic
from typing import Self

from qground import __version__
from qground.optimize.errors import InputError
from qground.workflows.studies.execution import run_batch
from qground.workflows.studies.ledger import Row
from qground.workflows.studies.plan import Plan

CONNECT_SECONDS = 4
RECOUNT_SECONDS = 2.0
DASK_LOGS = ("distributed", "distributed.client", "tornado.application", "asyncio")


class Cluster:
    """The plan is sent once. Workers may join and leave at any time."""

    def __init__(self, plan: Plan, address: str, announce: Callable[[str], None]) -> None:
        self.plan, self.address, self.announce = plan, address, announce
        self._workers, self._recount = -1, 0.0

    def __enter__(self) -> Self:
        try:
            from distributed import Client
        except ImportError:
            raise self._fault(
                'Dask is not installed. Install it with pip install "qground[cluster]"'
            ) from None
        with ExitStack() as stack:
            # Dask logs tracebacks for the faults that are explained below.
            for log in map(logging.getLogger, DASK_LOGS):
                stack.callback(log.setLevel, log.level)
                log.setLevel(logging.CRITICAL + 1)
            try:
                self._client = Client(self.address, timeout=CONNECT_SECONDS, set_as_default=False)
            except Exception as error:  # a bad address has many ways to fail
                raise self._fault(
                    f"no Dask scheduler can be reached there ({error}). Start one with `dask scheduler`, "
                    "and give the address that it prints, as in tcp://HOST:8786"
                ) from error
            stack.callback(self._close)
            try:
                self._sent = self._client.submit(_received, self.plan, __version__, pure=False)
            except Exception as error:
                raise self._fault(
                    f"a Python function in the input cannot be sent there ({error.__cause__ or error})"
                    ". Write it as a formula, or run without a scheduler"
                ) from error
            self._executor = self._client.get_executor(pure=False)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *details: object) -> None:
        self._stack.close()

    def count(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if monotonic() > self._recount:
            try:
                workers = len(self._client.nthreads())
            except Exception as error:
                raise self._lost() from error
            if not workers and self._workers:
                self.announce(f"Waiting for a worker. Start one with `dask worker {self.address}`.")
            self._workers, self._recount = workers, monotonic() + RECOUNT_SECONDS
        return self._workers

    def submit(self, indices: Sequence[int]) -> "Future[list[Row]]":
        try:
            return self._executor.submit(run_batch, self._sent, indices)
        except Exception as error:
            raise self._lost() from error

    def rows(self, future: "Future[list[Row]]") -> list[Row]:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._lost()
        error = future.exception()
        if error and not isinstance(error, KilledWorker):
            raise self._fault(
                f"the cluster cannot run this study ({type(error).__name__}: {error}). "
                f"Install qground {__version__} for the scheduler and every worker"
            ) from error
        return [] if error else future.result()

    def _close(self) -> None:
        """Closing cancels what is still out."""
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=CONNECT_SECONDS)

    def _lost(self) -> InputError:
        return self._fault("the connection to it was lost. Start it again, and go on with --resume")

    def _fault(self, cause_and_fix: str) -> InputError:
        return InputError(f"scheduler {self.address}: {cause_and_fix}.")


def _received(plan: Plan, version: str) -> Plan:
    """As a task's result the plan stays in the workers' memory, with whatever it caches there."""
    if version != __version__:
        raise RuntimeError(f"a worker has qground {__version__}")
    return plan
