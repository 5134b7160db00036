"""Names for the array types in signatures, and a hint to the allocator."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FunctionOfX: TypeAlias = Callable[[Array], Array]


def keep_freed_memory() -> None:
    """Let large temporaries reuse each other's pages, instead of getting fresh ones from the system.

    glibc holds on to twice the largest block that it has seen freed, up to 32 MB. This one is not touched.
    """
    np.empty(32_000_000, np.uint8)
