"""Running a study on a Dask cluster, which sends a dead worker's batches to another by itself."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from functools import partial
from time import monotonic
from typing import Any

from qground import __version__
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, located
from qground.workflows.studies.sending import PackedPlan, packed
from qground.workflows.studies.workers import Batches, distribute, run_batch

CONNECT_SECONDS = 4  # a scheduler that is up answers much sooner
RECOUNT_SECONDS = 2.0  # between counts of the workers, each of which is a call to the scheduler
DASK_LOGS = ("distributed", "distributed.client", "tornado.application", "asyncio")


def run_on_cluster(plan: Any, indices: Array, address: str, note: Callable[[str], None]) -> Batches:
    """The plan is sent once. Workers may join and leave at any time."""
    workers, next_count = -1, 0.0

    def count_workers() -> int:
        nonlocal workers, next_count
        if client.status != "running":
            raise ConnectionError
        if monotonic() > next_count:
            before, workers, next_count = workers, len(client.nthreads()), monotonic() + RECOUNT_SECONDS
            if before and not workers:
                note(f"Waiting for a worker. Start one with `dask worker {address}`.")
        return workers

    with located(f"scheduler {address}"), ExitStack() as stack:
        client = _connect(address, stack)
        sent = client.submit(_received, packed(plan), __version__, pure=False)
        submit = partial(client.get_executor(pure=False).submit, run_batch, sent)
        try:
            yield from distribute(indices, count_workers, submit, _worker_died)
        except InputError:
            raise
        except Exception as error:  # Dask has many ways to say so
            raise InputError("the connection was lost. Start it again, and go on with --resume.") from error


def _connect(address: str, stack: ExitStack) -> Any:
    """Return a client that closes with the stack, which cancels what is still running."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('Dask is not installed. Install it with pip install "qground[cluster]".') from None
    for log in map(logging.getLogger, DASK_LOGS):  # they would add tracebacks to the errors explained here
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # a bad address has many ways to fail
        raise InputError(
            f"no Dask scheduler can be reached there ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints, as in tcp://HOST:8786."
        ) from error

    @stack.callback
    def close() -> None:
        with suppress(OSError, TimeoutError):
            client.close(timeout=CONNECT_SECONDS)

    return client


def _worker_died(future: Future) -> bool:
    from distributed import KilledWorker

    if (error := future.exception()) and not isinstance(error, KilledWorker):
        raise InputError(
            f"the cluster cannot run this study ({type(error).__name__}: {error}). "
            f"Install qground {__version__} for the scheduler and every worker."
        ) from error
    return bool(error)


def _received(plan: PackedPlan, version: str) -> PackedPlan:
    """As a task's result the plan stays in the workers' memory, with whatever it caches there."""
    if version != __version__:
        raise RuntimeError(f"a worker has qground {__version__}")
    return plan
