"""Names for the array types in signatures."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FunctionOfX: TypeAlias = Callable[[Array], Array]
