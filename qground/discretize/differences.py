"""H as sums over differences of psi, for compiled loops.

Where nodes are 1e-13 apart, rounding in H's diagonal is larger than the energy itself. So matrix elements
are summed from differences of psi, in which nothing large cancels. With the quadrature weights w,

    w_i ((H - zero) psi)_i = sum_j coupling_ij (psi_j - psi_i) + onsite_i psi_i.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qground.discretize.discrete import EPSILON, DiscreteProblem
from qground.optimize.arrays import Array

ROW_ROUNDING = 64 * EPSILON  # relative, in a row sum of H
SHORT_ROW = 2  # couplings; so few are quicker one at a time


class DifferenceMatrix(NamedTuple):
    """The couplings in CSR form, and the diagonal terms."""

    row_starts: Array
    columns: Array  # rising in each row
    couplings: Array
    onsite: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class DifferenceForm:
    """A problem's energy: <psi|H - zero|psi> + sum(quartic |u|^4) + a constant."""

    couplings: Any  # a sparse array without a diagonal
    onsite: Array
    weights: Array
    zero: float  # a low value of V, and never that at a pole
    kinetic: Array  # about the most kinetic energy that each node can have
    quartic: Array | None

    @property
    def matrix(self) -> DifferenceMatrix:
        """Long rows get a diagonal entry, which multiplies psi_i - psi_i, to make their columns adjacent."""
        is_long = np.diff(self.couplings.indptr) > SHORT_ROW
        couplings = (self.couplings + sparse.diags_array(is_long.astype(float))).tocsr().sorted_indices()
        row_starts, columns = couplings.indptr.astype(np.intp), couplings.indices.astype(np.intp)
        return DifferenceMatrix(row_starts, columns, couplings.data, self.onsite, self.weights)

    def real(self) -> "DifferenceForm":
        """A complex linear problem, for an array in which the real and imaginary parts of psi alternate."""
        same, other = self.couplings.real, self.couplings.imag
        twist = sparse.kron(other, [[0, -1], [1, 0]], "csr")
        couplings = (sparse.kron(same, np.eye(2), "csr") + twist).tocsr()
        couplings.eliminate_zeros()
        onsite = np.repeat(self.onsite.real, 2) + twist.sum(axis=1)
        weights, kinetic = np.repeat(self.weights, 2), np.repeat(self.kinetic, 2)
        return DifferenceForm(couplings, onsite, weights, self.zero, kinetic, None)


def difference_form(problem: DiscreteProblem) -> DifferenceForm:
    form, mesh, potential = problem.kernel_form(), problem.mesh, problem.potential
    weights, roots = np.array(mesh.weights[mesh.free]), mesh.root_weights
    couplings = (form.matrix * roots * roots[:, None]).tocsr().astype(mesh.dtype)
    kinetic_sums = couplings.sum(axis=1) - weights * (potential - form.offset)
    # A flat psi has no kinetic energy, except beside a wall or a twist: elsewhere the sum is rounding.
    kinetic_sums[np.abs(kinetic_sums) <= ROW_ROUNDING * abs(couplings).sum(axis=1)] = 0
    couplings.setdiag(0)
    couplings.eliminate_zeros()
    kinetic = abs(couplings).sum(axis=1) / weights + np.finfo(float).tiny
    zero = float(potential[(potential + kinetic).argmin()])
    onsite = kinetic_sums + weights * (potential - zero)
    return DifferenceForm(couplings, onsite, weights, zero, kinetic, form.quartic)
