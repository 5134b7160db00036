"""Sharing compiled loops among threads. Each gets its own rows, so results never depend on their number."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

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
    """`work(*arrays)`, where each row of the arrays gives one entry along `axis` of the result."""
    if arrays[0].size < MIN_SHARED_SIZE or (count := min(available_threads(), len(arrays[0]))) == 1:
        return work(*arrays)
    with ThreadPoolExecutor(count) as threads:
        return np.concatenate([*threads.map(work, *(np.array_split(it, count) for it in arrays))], axis)
