"""The prices of an ansatz's work, in arithmetic operations, and their conversion into units of work.

The kernels count the operations on the nodes that they touch. The rest have these fixed prices.
"""

from typing import Any

import numpy as np

from qground.discretize.work import ENERGIES
from qground.optimize.arrays import Array
from qground.optimize.driver import BudgetSpent, WorkMeter

# Calls and bookkeeping take as long as this many operations, and would be free otherwise.
BATCH = 100_000  # for each call of the ansatz, with the minimiser's step that leads to it
POINT = 1500  # for each set of parameters in a batch
MOVE = 400  # for each move of one Gaussian within the kernel
# For a matrix of order n: the factorization and the two substitutions take 7 n^3 / 3, the reduction to
# tridiagonal form 4 n^3 / 3, and the eigenvectors 4 n^3 more. The QR iteration's 30 n^2 count threefold,
# since they do not vectorise.
LEVELS_CUBE, VECTORS_CUBE, ITERATION_SQUARE = 11 / 3, 4, 90
COMPLEX = 3  # a complex product is 6 operations and a sum is 2, and one factor is often real
# An energy makes whole passes through memory. A vectorised loop on data in the cache does so many
# operations in the time that it takes for one, so its count is divided by these.
KERNEL_LANES, BLAS_LANES = 3, 4
NEWTON_PASSES = 25  # for each node, in forming |u|^2, the energy and the weights of the Hessian
NEWTON_STARTS = 1  # comparing the two starts costs about as much as this many steps
PASSES = 4  # the operations on each number of a dense array, in copying and scaling it
SET_UP = 150  # for each node: the walls, the envelope, the order of V, and the matrix in the kernels' form
COARSE_BASIS = 1500  # for each node: about two QR factorizations of 12 polynomials, and P^T A P
FORMULA = 30  # for each node and state: a formula with an exponential, and normalising it


def eigenproblem(order: int, vectors: bool = False) -> float:
    """The operations for the levels of a small generalised eigenproblem, and perhaps for its vectors."""
    return (
        (LEVELS_CUBE + VECTORS_CUBE * vectors) * order**3 + ITERATION_SQUARE * (1 + vectors) * order**2
    ) / KERNEL_LANES


def product(rows: int, inner: int, columns: int) -> float:
    """The operations in a product of dense matrices."""
    return 2 * rows * inner * columns / BLAS_LANES


def orthonormal(vectors: int, nodes: int) -> float:
    """The operations in a QR factorization that returns Q."""
    return (4 * vectors + PASSES) * vectors * nodes


def newton_step(terms: int, nodes: int) -> float:
    """The Hessian from the states on the nodes, and its projection, factorization and solution."""
    return product(terms, nodes, terms) + (terms + NEWTON_PASSES) * nodes + 2 * terms**3 + POINT


class Account:
    """Charges operations to a problem's meter. An energy takes 2 for each entry of A."""

    def __init__(self, problem: Any, matrix: Any) -> None:
        self.meter: WorkMeter = getattr(problem, "meter", None) or WorkMeter()
        self.unit = 2.0 * matrix.nnz
        self.arithmetic = COMPLEX if np.iscomplexobj(matrix) else 1

    def charge(self, operations: float, fixed: float = 0.0) -> None:
        """`operations` are on the problem's own kind of number, real or complex. A `fixed` price is not."""
        self.meter.charge(float(self.arithmetic * operations + fixed) / self.unit, ENERGIES)

    def exceeds_budget(self, operations: float) -> bool:
        return self.arithmetic * operations / self.unit > self.meter.remaining

    def charge_batch(self, operations: Array, further_work: float = 0.0) -> int:
        """Charge for as many points as the budget allows, and return how many. The rest must be dropped.

        `further_work` is held back for each point, for the problem to charge itself.
        """
        totals = (BATCH + np.cumsum(self.arithmetic * operations + POINT)) / self.unit
        needed = totals + further_work * np.arange(1, totals.size + 1)
        count = int(np.count_nonzero(self.meter.work + needed <= self.meter.limit))
        self.meter.spent |= count < totals.size
        if not count:
            raise BudgetSpent
        self.meter.charge(float(totals[count - 1]), ENERGIES)
        return count
