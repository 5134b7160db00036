"""The limits on an input, and the estimate of memory that is made before any is taken."""

import math
from collections.abc import Mapping

from qground.discretize.equation import BasisGrid
from qground.input.memory import available_memory, in_units
from qground.optimize.errors import InputError
from qground.problems.problem import Problem
from qground.solvers.solver import MethodSpec

MAX_INPUT_BYTES = 2**20  # an input is typed by hand; a larger file is data, or a mistake
MAX_FORMULA_LENGTH = 10_000  # characters; keeps parsing and evaluation quick
MAX_FORMULA_DEPTH = 100  # nested operations; Python's parser fails not far beyond this
MAX_POINTS = 20_000_000  # about 5 GB of memory, and past the point where rounding limits the accuracy
# Python and NumPy take more than this to start, so a smaller need is not checked.
NEGLIGIBLE_BYTES = 32e6
# Reading a table holds Python objects for each row, and several copies of the text. Both are measured.
BYTES_PER_ROW, BYTES_PER_CHARACTER = 280, 4


def run_memory(problem: Problem, methods: Mapping[str, MethodSpec]) -> float:
    """Bytes for the grid, and for the largest method."""
    points, shared = problem.memory()
    return shared + max((_method_memory(spec, points) for spec in methods.values()), default=0.0)


def check_memory(problem: Problem, methods: Mapping[str, MethodSpec]) -> None:
    """Refuse a run that won't fit. The methods run in turn, so only the largest counts."""
    points, shared = problem.memory()
    needs = {label: _method_memory(spec, points) for label, spec in methods.items()}
    largest = max(needs.values()) if needs else 0.0
    if shared + largest < NEGLIGIBLE_BYTES or shared + largest <= (available := available_memory()):
        return
    size = "size" if isinstance(problem.grid, BasisGrid) else "points"
    place, fix = f"[grid] {size} = {points}", f"Lower {size}, or [system] states."
    if largest > shared:
        label = max(needs, key=needs.__getitem__)
        given = methods[label].options.model_dump(exclude_unset=True)
        counts = [f"{key} = {value}" for key, value in given.items() if type(value) is int]
        place = f"[methods.{label}] {', '.join(counts)}".rstrip() + f" on {points:,} points"
        fix = f"Make the method or the [grid] {size} smaller, or leave the method out."
    raise InputError(f"{place}: the run {_shortfall(shared + largest, available)} {fix}")


def _method_memory(spec: MethodSpec, points: int) -> float:
    try:
        return float(spec.options.memory(points))
    except OverflowError:
        return math.inf


def table_memory(rows: int, file_bytes: int) -> float:
    """Bytes at the peak of reading a table."""
    return float(BYTES_PER_ROW * rows + BYTES_PER_CHARACTER * file_bytes)


def check_table_memory(rows: int, file_bytes: int) -> None:
    needed = table_memory(rows, file_bytes)
    if needed > NEGLIGIBLE_BYTES and needed > (available := available_memory()):
        raise InputError(
            f"reading it {_shortfall(needed, available)} Save fewer rows, or only the two columns."
        )


def _shortfall(needed: float, available: float) -> str:
    limit = f"the limit is the {in_units(available)} that is available"
    return f"needs about {in_units(needed)} of memory, and {limit}."
