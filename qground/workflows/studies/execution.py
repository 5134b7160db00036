"""Handing a plan's runs to a `concurrent.futures` executor, in batches that outweigh the sending."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from time import monotonic
from typing import Protocol

from qground.optimize.arrays import Array
from qground.workflows.solve.watch import Watcher
from qground.workflows.studies.ledger import Row
from qground.workflows.studies.plan import Plan, one_thread

BATCH_SECONDS = 0.25
LARGEST_BATCH = 1000
DEATHS = 2  # a run that is alone when its worker dies, this many times, is taken for the cause
CRASHED = "the worker process died in this run, again and again. It may have run out of memory."

_ONE_AT_A_TIME = threading.Lock()


class Workers(Protocol):
    """An executor whose workers hold a plan."""

    def count(self) -> int:
        """How many there are now."""

    def submit(self, indices: Sequence[int]) -> "Future[list[Row]]":
        """Start `run_batch`."""

    def rows(self, future: "Future[list[Row]]") -> list[Row]:
        """A finished batch's rows. There are none if its worker died."""


def run_batch(plan: Plan, indices: Sequence[int]) -> list[Row]:
    """The rows of the first runs: as many as fit into BATCH_SECONDS, and at least one."""
    rows = []
    # A worker's threads would share the plan's grid and the limit on BLAS, and spoil each other's times.
    with _ONE_AT_A_TIME, one_thread():
        deadline = monotonic() + BATCH_SECONDS
        for index in indices:
            rows.append(plan.attempt(index, Watcher()))
            if monotonic() > deadline:
                break
    return rows


def spread(indices: Array, workers: Workers) -> Iterator[dict[int, Row | None]]:
    """Rows by index as they come, and at least once a second. None marks a run that kills its worker.

    Only a few batches are out at once, so memory is flat. One that is lost is tried again run by run.
    """
    sent, size = 0, 1
    left_over: deque[int] = deque()
    suspects: deque[tuple[int, int]] = deque()  # a run, and the deaths that it has seen alone
    out: dict[Future[list[Row]], tuple[list[int], int | None]] = {}
    while (waiting := len(indices) - sent + len(left_over)) or suspects or out:
        if suspects and not out:
            index, deaths = suspects.popleft()
            out[workers.submit([index])] = [index], deaths
        alone = any(deaths is not None for _, deaths in out.values())
        room = 2 * max(workers.count(), 1)
        while waiting and len(out) < room and not (suspects or alone):
            share = min(size, 1 + waiting // (2 * room))  # small at the end, so that all finish together
            batch = [left_over.popleft() for _ in range(min(share, len(left_over)))]
            fresh = indices[sent : sent + share - len(batch)]
            batch += map(int, fresh)
            sent, waiting = sent + len(fresh), waiting - len(batch)
            out[workers.submit(batch)] = batch, None

        found: dict[int, Row | None] = {}
        for future in wait(out, timeout=1, return_when=FIRST_COMPLETED).done:
            (batch, seen), rows = out.pop(future), workers.rows(future)
            if rows:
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
