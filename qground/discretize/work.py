"""The prices of a discrete problem's operations, and the view of a problem that charges them.

The unit of work is one energy of a whole vector. With b diagonals on each side of H's main one, that takes
about 4b + 2 operations for each node. So do a product with H and a solve. A factorization takes b^2 + 3b.
"""

import math
from collections.abc import Callable, Collection
from copy import deepcopy
from functools import cached_property
from typing import Any

from qground.discretize.banded import Factor
from qground.discretize.discrete import DiscreteProblem, LinearMap
from qground.discretize.hamiltonian import Hamiltonian
from qground.discretize.windows import WholeEnergies, WindowEnergies
from qground.optimize.arrays import Array
from qground.optimize.driver import WorkMeter

# What a method may be given, from the least information to the most.
ACCESS = ENERGIES, MATRIX_ELEMENTS, GRADIENT, FACTORIZATION = (
    "energies",
    "matrix-elements",
    "gradient",
    "factorization",
)

ENERGY_PRICE = PRODUCT_PRICE = SOLVE_PRICE = 1.0
VECTOR_PRICE = 1.0  # for sampling a function on the nodes, as a starting guess does
START_SOLVES = 2  # the inverse iterations in a functional's starting vector

# The operations that take vectors as their first argument: the price for each vector, and what they reveal.
PER_VECTOR = {
    "energies": (ENERGY_PRICE, ENERGIES),
    "terms": (ENERGY_PRICE, MATRIX_ELEMENTS),
    "measure": (ENERGY_PRICE, MATRIX_ELEMENTS),
    "kinetic_form": (ENERGY_PRICE, MATRIX_ELEMENTS),
    "kinetic_energies": (ENERGY_PRICE, MATRIX_ELEMENTS),
    "energy_scale": (ENERGY_PRICE, MATRIX_ELEMENTS),
    "rounding": (ENERGY_PRICE, MATRIX_ELEMENTS),
    "apply": (PRODUCT_PRICE, GRADIENT),
    "apply_kinetic": (PRODUCT_PRICE, GRADIENT),
    "last_level": (PRODUCT_PRICE, GRADIENT),
}
# These cost nothing to read, but hold entries of H.
MATRIX_DATA = frozenset(
    {"potential", "lower_bound", "bands", "band", "matrix", "kinetic_bands", "kernel_form"}
)


def factorization_price(bandwidth: int) -> float:
    """(b^2 + 3b) / (4b + 2), rounded up."""
    return 1 + bandwidth / 4


def in_order(access: Collection[str]) -> list[str]:
    return [name for name in ACCESS if name in access]


class MeteredProblem:
    """A discrete problem as a solver gets it. Each operation is charged to `meter` before it is done.

    A kernel that works on `kernel_form()` charges the meter itself, from its count of operations.
    `scale` is the price of this problem's energy, which is below 1 on a coarser grid.
    With `copies` it hands out copies of its arrays, which a user's solver then cannot change for others.
    """

    def __init__(
        self, problem: DiscreteProblem, meter: WorkMeter, scale: float = 1.0, copies: bool = False
    ) -> None:
        self.unmetered: Any = problem
        self.meter, self.scale, self.copies, self.size = meter, scale, copies, problem.size
        self.mesh = deepcopy(problem.mesh) if copies else problem.mesh

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.unmetered, name)
        if name in PER_VECTOR:
            value = self._priced(value, *PER_VECTOR[name])
        elif name in MATRIX_DATA:
            self.meter.use(MATRIX_ELEMENTS)
            value = value.copy() if self.copies and hasattr(value, "copy") else value
        setattr(self, name, value)  # so that it is looked up only once
        return value

    def _charge(self, price: float, access: str) -> None:
        self.meter.charge(self.scale * price, access)

    def _priced(self, operation: Callable[..., Any], price: float, access: str) -> Callable[..., Any]:
        def priced(vectors: Array, *arguments: Any) -> Any:
            self._charge(price * math.prod(vectors.shape[:-1]), access)
            return operation(vectors, *arguments)

        return priced

    def _priced_solve(self, solve: LinearMap) -> LinearMap:
        def priced(columns: Array) -> Array:
            self._charge(SOLVE_PRICE * math.prod(columns.shape[1:]), FACTORIZATION)
            return solve(columns)

        return priced

    def _related(self, other: DiscreteProblem | None) -> Any:
        return other and MeteredProblem(other, self.meter, self.scale * other.size / self.size, self.copies)

    @cached_property
    def _factorization_price(self) -> float:
        return factorization_price(len(getattr(self.unmetered, "hamiltonian", self.unmetered).bands) - 1)

    def window_energies(self, lower: Array) -> WindowEnergies:
        if not hasattr(self.unmetered, "window_energies"):
            return WholeEnergies(self, lower)
        self.meter.use(ENERGIES)
        charge = self.meter.charge if self.scale == 1 else lambda work: self._charge(work, ENERGIES)
        return self.unmetered.window_energies(lower, charge)

    # A Hamiltonian's further operations.

    def _factor(self, factor: Callable[..., Factor | None], *arguments: Any) -> Any:
        self._charge(self._factorization_price, FACTORIZATION)
        found = factor(*arguments)
        return found and Factor(found.shift, found.levels_below, self._priced_solve(found.solve), found.even)

    def factor(self, shift: float) -> Factor | None:
        return self._factor(self.unmetered.factor, shift)

    def factor_at(self, shift: float) -> Factor:
        return self._factor(self.unmetered.factor_at, shift)

    def factor_for_level(self, shift: float, index: int) -> Factor | None:
        return self._factor(self.unmetered.factor_for_level, shift, index)

    # These work through the operations above.
    factor_below: Any = Hamiltonian.factor_below
    levels_below: Any = Hamiltonian.levels_below
    spectrum: Any = Hamiltonian.spectrum

    def smooth_vector(self) -> Array:
        self._charge(VECTOR_PRICE, MATRIX_ELEMENTS)
        return self.unmetered.smooth_vector()

    def coarser(self, states: int) -> Any:
        return self._related(self.unmetered.coarser(states))

    def plus(self, field: Array) -> Any:
        return self._related(self.unmetered.plus(field))

    # An energy functional's further operations.

    @cached_property
    def hamiltonian(self) -> Any:
        return self._related(self.unmetered.hamiltonian)

    @property
    def inverse_iteration(self) -> LinearMap:
        return self._priced_solve(self.unmetered.inverse_iteration)

    def preconditioner(self, vector: Array) -> LinearMap:
        self._charge(ENERGY_PRICE + self._factorization_price + SOLVE_PRICE, FACTORIZATION)
        return self._priced_solve(self.unmetered.preconditioner(vector))

    def starts(self) -> list[Array]:
        starts = self.unmetered.starts()
        price = self._factorization_price + START_SOLVES * SOLVE_PRICE + len(starts) * VECTOR_PRICE
        self._charge(price, FACTORIZATION)
        return starts

    def restarts(self, vector: Array) -> list[Array]:
        if starts := self.unmetered.restarts(vector):
            self._charge(len(starts) * VECTOR_PRICE, MATRIX_ELEMENTS)
        return starts
