"""Handing a study's runs to worker processes, in batches that outweigh the cost of sending them."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from time import monotonic
from typing import TYPE_CHECKING

from qground.discretize.threads import one_thread
from qground.input.limits import NEGLIGIBLE_BYTES, run_memory
from qground.input.memory import shared_memory
from qground.optimize.arrays import Array
from qground.optimize.errors import InputError, located
from qground.workflows.studies.sending import PackedPlan, packed
from qground.workflows.studies.table import Row
from qground.workflows.task import Progress

if TYPE_CHECKING:
    from qground.workflows.studies.run import Runs

BATCH_SECONDS = 0.25  # long beside the cost of sending a batch, and short beside a user's patience
LARGEST_BATCH = 1000  # runs; it bounds the size of a message
DEATHS = 2  # a run that is alone when its worker dies, this many times, is taken for the cause
# A forked worker starts at once, and inherits Python callables. Only Linux forks safely.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
MAX_WINDOWS_WORKERS = 61  # ProcessPoolExecutor refuses more there

Batches = Generator[dict[int, Row | None], None, None]  # rows by index; None if a run kills its worker
_ONE_AT_A_TIME = threading.Lock()
_plan: "Runs | PackedPlan"  # in a local worker


def run_batch(plan: "Runs | PackedPlan", indices: Sequence[int]) -> list[Row]:
    """The rows of the first runs: as many as fit into BATCH_SECONDS, and at least one."""
    rows = []
    # A worker's threads would share the plan's grid and the limit on BLAS, and spoil each other's times.
    with _ONE_AT_A_TIME, one_thread():
        deadline = monotonic() + BATCH_SECONDS
        for index in indices:
            rows.append(plan.try_run(index, Progress()))
            if monotonic() > deadline:
                break
    return rows


def distribute(indices: Array, count: Callable[[], int], submit: Callable, died: Callable) -> Batches:
    """Yield rows as they come, and at least once a second, from `count()` workers of an executor.

    `submit(indices)` returns the future of a `run_batch`, and `died(future)` says whether its worker died.
    Only a few batches are out at once, so memory is flat. One that is lost is tried again run by run.
    """
    sent, size = 0, 1
    left_over: deque[int] = deque()
    suspects: deque[tuple[int, int]] = deque()  # a run, and the deaths that it has seen alone
    out: dict[Future[list[Row]], tuple[list[int], int | None]] = {}
    while (waiting := len(indices) - sent + len(left_over)) or suspects or out:
        if suspects and not out:
            index, deaths = suspects.popleft()
            out[submit([index])] = [index], deaths
        alone = any(deaths is not None for _, deaths in out.values())
        room = 2 * max(count(), 1)
        while waiting and len(out) < room and not (suspects or alone):
            share = min(size, 1 + waiting // (2 * room))  # small at the end, so that all finish together
            batch = [left_over.popleft() for _ in range(min(share, len(left_over)))]
            fresh = indices[sent : sent + share - len(batch)]
            batch += map(int, fresh)
            sent, waiting = sent + len(fresh), waiting - len(batch)
            out[submit(batch)] = batch, None

        found: dict[int, Row | None] = {}
        for future in wait(out, timeout=1, return_when=FIRST_COMPLETED).done:
            batch, seen = out.pop(future)
            if not died(future):
                rows = future.result()
                found |= zip(batch, rows, strict=False)
                left_over += batch[len(rows) :]
                size = min(2 * len(rows), LARGEST_BATCH)
            elif seen is None:
                suspects += ((index, 0) for index in batch)
            elif seen + 1 < DEATHS:
                suspects.appendleft((batch[0], seen + 1))
            else:
                found[batch[0]] = None
        yield found


def run_on_processes(plan: "Runs", indices: Array, jobs: int) -> Batches:
    """The pool of local workers is started anew after a death, and never outlives this process."""
    with located(f"jobs = {jobs}"):
        sent = plan if START_METHOD == "fork" else packed(plan)
    workers = _worker_count(plan, jobs)
    pipe, context = multiprocessing.Pipe(duplex=False), multiprocessing.get_context(START_METHOD)
    new_pool = partial(ProcessPoolExecutor, workers, context, _start_worker, (sent, *pipe))
    pool = new_pool()

    def submit(batch: list[int]) -> Future:
        nonlocal pool
        try:
            return pool.submit(_work, batch)
        except BrokenExecutor:
            pool.shutdown()
            pool = new_pool()
            return submit(batch)
        except OSError as error:
            raise InputError(f"jobs = {jobs}: they cannot be started ({error}). Use fewer.") from error

    try:
        yield from distribute(indices, lambda: workers, submit, _pool_broke)
        pool.shutdown()
    finally:  # after an interrupt, closing the pipe ends the workers at once
        for end in pipe:
            end.close()
        pool.shutdown()


def _worker_count(plan: "Runs", jobs: int) -> int:
    """As many of `jobs` as the system allows and the memory holds. The results do not depend on it."""
    if sys.platform == "win32":
        jobs = min(jobs, MAX_WINDOWS_WORKERS)
    each = NEGLIGIBLE_BYTES + max(run_memory(job.problem, job.methods) for job in plan.samples)
    return int(max(1, min(jobs, shared_memory() / each)))


def _start_worker(plan: "Runs | PackedPlan", pipe: Connection, parents_end: Connection) -> None:
    """Ctrl-C is for the parent. Once its end of the pipe closes, even by a kill, the worker ends."""
    global _plan
    _plan = plan
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parents_end.close()

    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            pipe.recv_bytes()
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def _pool_broke(future: Future) -> bool:
    return isinstance(future.exception(), BrokenExecutor)


def _work(indices: Sequence[int]) -> list[Row]:
    return run_batch(_plan, indices)
