"""How much memory this process may take, and the error for running out of it. It loads no numerics."""

import errno
import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qground.optimize.errors import InputError

# How the loader of libraries, `threading` and SuperLU say that they got no memory.
FAILED_ALLOCATION = re.compile(
    r"failed to map segment|cannot allocate|can't start new thread|malloc fails", re.I
)


class OutOfMemory(InputError, MemoryError):
    """The work did not fit, although the estimate said that it would."""


class explaining_memory_errors:
    """Raise any failure to get memory as an OutOfMemory, which names the limit and the fix."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: BaseException | None, trace: object) -> None:
        if error is None or isinstance(error, InputError) or not _is_lack_of_memory(error):
            return
        limits = " and ".join(f"`ulimit {flag}`" for flag in room_under_ulimits())
        raise OutOfMemory(
            f"memory ran out{f' ({error})' if str(error) else ''}. Use fewer points, states or rows, "
            f"or {f'raise {limits}' if limits else 'a machine or a job with more memory'}."
        ) from error


def _is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if isinstance(error, SystemError):  # compiled code often fails to report an allocation that failed
        return bool(room_under_ulimits())
    return isinstance(error, ImportError | OSError | RuntimeError) and bool(
        FAILED_ALLOCATION.search(str(error))
    )


def in_units(size: float) -> str:
    """Return a number of bytes in GB, or in MB if it is less than one."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def available_memory(root: Path = Path("/")) -> float:
    """Bytes that this process can still take: the machine's, or less in a container, a job or a ulimit."""
    return max(min(shared_memory(root), *room_under_ulimits(root).values(), math.inf), 0.0)


def shared_memory(root: Path = Path("/")) -> float:
    """Bytes that this process and its workers can still take together."""
    return min([_machine_memory(root), *_group_memory(root)])


def room_under_ulimits(root: Path = Path("/")) -> dict[str, float]:
    """Bytes left under each limit that is set on this process, by its flag of `ulimit`."""
    if sys.platform == "win32":
        return {}
    import resource

    room = {}
    for flag, kind, counter in (
        ("-v", resource.RLIMIT_AS, "VmSize:"),
        ("-d", resource.RLIMIT_DATA, "VmData:"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room[flag] = float(limit)
            with suppress(OSError, KeyError):
                room[flag] -= 1024 * _counters(root / "proc/self/status")[counter]
    return room


def _machine_memory(root: Path) -> float:
    with suppress(OSError, KeyError, ValueError):
        return 1024.0 * _counters(root / "proc/meminfo")["MemAvailable:"]
    with suppress(AttributeError, OSError, ValueError):
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return math.inf


def _group_memory(root: Path) -> Iterator[float]:
    """The room under the limit of this process's control group, and of each group above it."""
    try:
        groups = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controller, group in groups:
        if controller not in ("", "memory"):  # versions 2 and 1
            continue
        limit_file, held = ("memory.limit_in_bytes", "total_rss") if controller else ("memory.max", "anon")
        own = Path(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / controller / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):
                limit = float((folder / limit_file).read_text())
                yield limit - _counters(folder / "memory.stat").get(held, 0)


def _counters(file: Path) -> dict[str, int]:
    lines = re.findall(r"^(\S+)\s+(\d+)", file.read_text(errors="replace"), re.MULTILINE)
    return {name: int(count) for name, count in lines}
