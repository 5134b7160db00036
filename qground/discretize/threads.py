"""Threads: sharing compiled loops among our own, and limiting those of BLAS."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

import numpy as np

from qground.optimize.arrays import Array

MAX_THREADS = 4  # more would spend their time waiting for the interpreter
MIN_SHARED_SIZE = 200_000  # numbers; with fewer, starting the threads costs as much as they save


def available_threads() -> int:
    """The cores that this process may use. A worker of a study has one."""
    if (processes := sys.modules.get("multiprocessing")) and processes.parent_process():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MAX_THREADS)


def by_rows(work: Callable[..., Array], axis: int, *arrays: Array) -> Array:
    """`work(*arrays)`, where each row of the arrays gives one entry along `axis` of the result.

    Each thread gets its own rows, so the result does not depend on their number.
    """
    if arrays[0].size < MIN_SHARED_SIZE or (count := min(available_threads(), len(arrays[0]))) == 1:
        return work(*arrays)
    with ThreadPoolExecutor(count) as threads:
        return np.concatenate([*threads.map(work, *(np.array_split(it, count) for it in arrays))], axis)


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, so that it does not compete for cores and sums keep their order."""
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, which can be limited only once it is loaded)

    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """The search for libraries takes milliseconds. It is repeated only after an import, which may add one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
