"""Names for the array types in signatures, and a hint to the memory allocator."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FunctionOfX: TypeAlias = Callable[[Array], Array]

LARGEST_REUSED_BLOCK = 32_000_000  # bytes; just below glibc's limit of 32 MiB


def keep_freed_memory() -> None:
    """Let large temporary arrays reuse freed memory, instead of getting new pages from the system.

    glibc keeps up to twice the largest block that has been freed. This allocates and frees one such block.
    """
    np.empty(LARGEST_REUSED_BLOCK, np.uint8)
