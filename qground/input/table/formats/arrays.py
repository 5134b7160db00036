"""Read a NumPy .npy file. Pickled objects are never loaded, as they can run code."""

import io
from tokenize import TokenError

import numpy as np

from qground.input.table.formats.text import SEPARATOR, TableText
from qground.input.table.lines import check_row_count, check_size
from qground.optimize.errors import InputError

REAL_KINDS = "iuf"
CELL_LENGTH = 25  # characters, at most, of a float with its separator
_FIX = "Save x and V as real numbers, as in numpy.save(file, numpy.column_stack([x, V]))."


def is_array(content: bytes) -> bool:
    return content.startswith(np.lib.format.MAGIC_PREFIX)


def read_array(content: bytes) -> TableText:
    """Write an array with two axes, or one with named fields, as text that keeps every bit."""
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, TypeError, SyntaxError, TokenError, EOFError, MemoryError, OverflowError) as error:
        pickled = "allow_pickle=False" in str(error)
        cause = "holds Python objects, which are never loaded" if pickled else "is damaged or incomplete"
        raise InputError(f"this NumPy array {cause}. {_FIX}") from None
    names = array.dtype.names or ()
    types = [array.dtype[name] for name in names] or [array.dtype]
    if any(each.kind not in REAL_KINDS for each in types):
        raise InputError(f"this NumPy array has the type {array.dtype}. {_FIX}")
    shape = (*array.shape, len(names)) if names else array.shape
    if len(shape) != 2 or min(shape) < 2:
        raise InputError(f"this NumPy array has the shape {array.shape}, which is not a table. {_FIX}")
    check_row_count(max(shape))
    check_size(CELL_LENGTH * shape[0] * shape[1], "as text, it")

    if names:
        array, remark = np.column_stack([array[name] for name in names]), "line 1 holds the fields' names"
    elif shape[0] < shape[1]:
        array, remark = array.T, "line n is array[:, n - 1]"
    else:
        remark = "line n is array[n - 1]"
    with np.errstate(over="ignore"):  # of a long double; the infinite value is refused with its line
        rows = array.astype(float).tolist()
    lines = [SEPARATOR.join(map(repr, row)) for row in rows]
    header = [SEPARATOR.join(f'"{" ".join(name.split())}"' for name in names)] if names else []
    return TableText(header + lines, SEPARATOR, remark=f"In this NumPy file, {remark}.")
