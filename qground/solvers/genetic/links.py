"""Matrix elements of H, summed from differences of psi.

Where nodes are 1e-13 apart, rounding in H's diagonal is larger than the energy itself. So H is rewritten as

    w_i ((H - zero) psi)_i = sum_j link_ij (psi_j - psi_i) + onsite_i psi_i,

in which nothing large cancels.
"""

import numpy as np

from qground.discretize.discrete import DiscreteProblem
from qground.optimize.arrays import Array
from qground.solvers.genetic.kernels import images

NOISE = 64 * float(np.finfo(float).eps)


class Links:
    """The functional as the kernels take it. `arrays` is (row starts, columns, links, onsite, weights)."""

    def __init__(self, functional: DiscreteProblem) -> None:
        form, mesh, potential = functional.kernel_form(), functional.mesh, functional.potential
        weights = np.array(mesh.weights[mesh.free])
        self.root_weights = root = np.sqrt(weights)
        self.quartic = form.quartic

        links = (form.matrix * root * root[:, None]).tocsr().astype(mesh.dtype)
        kinetic_sums = links.sum(axis=1) - weights * (potential - form.offset)
        # A flat psi has no kinetic energy, except beside a wall or a twist: elsewhere the sum is rounding.
        kinetic_sums[np.abs(kinetic_sums) <= NOISE * abs(links).sum(axis=1)] = 0
        links.setdiag(0)
        links.eliminate_zeros()

        self.kinetic = abs(links).sum(axis=1) / weights + np.finfo(float).tiny  # about the most at each node
        self.zero = float(potential[(potential + self.kinetic).argmin()])
        onsite = kinetic_sums + weights * (potential - self.zero)
        indices = links.indptr.astype(np.uint32), links.indices.astype(np.uint32)  # unsigned is quicker
        self.arrays = (*indices, links.data, onsite, weights)
        self.row_length = 1 + links.nnz / weights.size

    def between(self, vectors: Array) -> Array:
        """<i|H - zero|j> for each pair of vectors, without the interaction."""
        psi = np.ascontiguousarray(vectors / self.root_weights)
        weighted = np.empty_like(psi)
        images(self.arrays, psi, weighted)
        return psi.conj() @ weighted.T
