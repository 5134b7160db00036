"""The memetic operators: crossover by Rayleigh-Ritz, and mutation by Gauss-Seidel relaxation on bumps.

Where nodes are 1e-13 apart, rounding in H's diagonal is larger than the energy itself. So matrix elements
are summed from differences of psi, in which nothing large cancels. With the quadrature weights w,

    w_i ((H - zero) psi)_i = sum_j coupling_ij (psi_j - psi_i) + onsite_i psi_i.
"""

from typing import Any

import numpy as np
from scipy import sparse

from qground.discretize.discrete import EPSILON, DiscreteProblem
from qground.optimize.arrays import Array
from qground.optimize.driver import EvaluationCounter
from qground.solvers.genetic.population import Population, Preset, Search, deflated, normalised
from qground.solvers.genetic.relaxation_kernels import DifferenceMatrix, multiply, relax

ROW_ROUNDING, ENERGY_ROUNDING = 64 * EPSILON, 16 * EPSILON  # relative, in a row sum of H and in an energy
HARD_WALL = 1e-16  # a node is inside a wall if its kinetic term is lost in rounding beside V
MIN_NEW_PART, MIN_NORM = 1e-12, 1e-100  # a parent that adds less, relatively or absolutely, adds rounding
MIN_OVERLAP = 1e-10  # a smaller eigenvalue of the overlap matrix marks a linear dependence
STEP_LENGTHS = 0.4 ** np.arange(6)  # a condensate's quadratic model can overshoot, so shorter steps are tried
SHORT_ROW = 2  # couplings; so few are quicker one at a time
PARENT_SHARE = 0.5  # the share of wide bumps that multiply the parent, and so follow its decay
# Overheads in the estimate of work, as equivalent multiplications. Unlike a clock, it is reproducible.
MUTATION_WORK, BUMP_WORK, BUMP_NODE_WORK = 2e5, 60, 4
CROSSOVER_WORK, PARENT_NODE_WORK = 1e6, 30


def orthonormal_basis(fittest: Array, parents: Array, lower: Array) -> Array:
    """The fittest vector, then rows that span what the parents add to it and to the `lower` states.

    This is canonical orthogonalisation. Unlike those of a QR factorization, its rows stay zero inside walls.
    """
    basis = deflated(parents, np.vstack([lower, fittest]))
    norms = np.linalg.norm(basis, axis=1)
    distinct = norms > MIN_NEW_PART * np.linalg.norm(parents, axis=1) + MIN_NORM
    basis = basis[distinct] / norms[distinct, None]
    for _ in range(2):  # the second pass removes the rounding of the first
        overlaps, axes = np.linalg.eigh(basis @ basis.conj().T)
        independent = overlaps > MIN_OVERLAP
        basis = (axes[:, independent] / np.sqrt(overlaps[independent])).conj().T @ basis
    return np.vstack([fittest, basis])


def difference_matrix(couplings: Any, onsite: Array, weights: Array) -> DifferenceMatrix:
    """Long rows get a diagonal entry, which multiplies psi_i - psi_i, so that their columns are adjacent."""
    is_long = np.diff(couplings.indptr) > SHORT_ROW
    couplings = (couplings + sparse.diags_array(is_long.astype(float))).tocsr().sorted_indices()
    row_starts, columns = couplings.indptr.astype(np.intp), couplings.indices.astype(np.intp)
    return DifferenceMatrix(row_starts, columns, couplings.data, onsite, weights)


class Operators(Preset):
    """Crossover and mutation, which both take their matrix elements from `matrix`."""

    def __init__(self, problem: DiscreteProblem, counter: EvaluationCounter) -> None:
        super().__init__(problem, counter)
        form, mesh, potential = problem.kernel_form(), problem.mesh, problem.potential
        self.weights = weights = np.array(mesh.weights[mesh.free])
        self.root_weights, self.quartic = np.sqrt(weights), form.quartic

        couplings = (form.matrix * self.root_weights * self.root_weights[:, None]).tocsr().astype(mesh.dtype)
        kinetic_sums = couplings.sum(axis=1) - weights * (potential - form.offset)
        # A flat psi has no kinetic energy, except beside a wall or a twist: elsewhere the sum is rounding.
        kinetic_sums[np.abs(kinetic_sums) <= ROW_ROUNDING * abs(couplings).sum(axis=1)] = 0
        couplings.setdiag(0)
        couplings.eliminate_zeros()
        kinetic = abs(couplings).sum(axis=1) / weights + np.finfo(float).tiny  # about the most at each node
        self.zero = float(potential[(potential + kinetic).argmin()])
        onsite = kinetic_sums + weights * (potential - self.zero)
        self.matrix = difference_matrix(couplings, onsite, weights)
        self.row_length = 1 + couplings.nnz / weights.size

        # The envelope fades where V outweighs any kinetic energy, and is zero inside a hard wall.
        self.stiffness = kinetic + np.maximum(potential - (potential + kinetic).min(), 0)
        kinetic_share = kinetic / self.stiffness
        self.envelope = normalised(self.envelope * np.where(kinetic_share > HARD_WALL, kinetic_share, 0))

    def matrix_elements(self, vectors: Array) -> Array:
        """<i|H - zero|j> for each pair of vectors, without the interaction."""
        psi = np.ascontiguousarray(vectors / self.root_weights)
        products = np.empty_like(psi)
        multiply(self.matrix, psi, products)
        return psi.conj() @ products.T

    def ritz_vectors(self, basis: Array) -> tuple[Array, Array]:
        """Solve <i|H|j> c_j = E c_i. Return candidates for the first Ritz vector, and the second if any.

        For a condensate, H is the energy's quadratic model about u = basis[0]:

            <i| H + 2 quartic |u|^2 |j> + 4 sum(quartic Re(u* i) Re(u* j)),  the last for i, j other than u.
        """
        if self.quartic is None:
            vectors = np.linalg.eigh(self.matrix_elements(basis))[1][:, :2].T @ basis
            return vectors[:1], vectors[1:]
        u = basis[0]
        if np.iscomplexobj(basis):  # the model is real, so a change of phase is a direction of its own
            basis = np.vstack([basis, 1j * basis[1:]])
        mean_field = 2 * (self.quartic * np.abs(u) ** 2 * basis.conj()) @ basis.T
        elements = (self.matrix_elements(basis) + mean_field).real
        density_changes = (u.conj() * basis[1:]).real
        elements[1:, 1:] += 4 * (self.quartic * density_changes) @ density_changes.T
        coefficients = np.linalg.eigh(elements)[1][:, :2].T
        step = np.copysign(1, coefficients[0, 0]) * coefficients[0] @ basis - u
        return u + STEP_LENGTHS[:, None] * step, coefficients[1:] @ basis

    def cross(self, search: Search, fittest: Population, parents: Array) -> tuple[Population, Array]:
        """The first Ritz vector of the parents, unless `fittest` is better still; and the second, if any."""
        basis = orthonormal_basis(fittest.vectors[0], parents, search.lower.vectors)
        self.counter.require(len(basis))
        candidates, second = self.ritz_vectors(basis)
        self.counter.record(len(basis))
        per_number = PARENT_NODE_WORK + self.row_length + (len(parents) + len(search.lower)) / 4
        search.work += CROSSOVER_WORK + parents.nbytes / 8 * per_number + 2 * len(parents) ** 3
        best = self.evaluate(candidates, search.lower).ranked()[:1]
        rounding = ENERGY_ROUNDING * abs(fittest.energies[0])
        return best if best.energies[0] <= fittest.energies[0] + rounding else fittest, second

    def support(self, vector: Array, negligible: float, within: Array | bool = True) -> Array:
        """The nodes in the mask `within`, less those that together hold under the energy `negligible`."""
        energies = np.where(within, np.abs(vector) ** 2 * self.stiffness, -1)
        return np.flatnonzero(energies >= min(negligible / energies.size, energies.max()))

    def draw_bumps(self, nodes: Array, most: int, rng: np.random.Generator) -> Array:
        """Rows of (centre, half-width, factor), widest first, by stratified sampling of the nodes.

        A bump multiplies the envelope if its factor is 0, and the parent if it is 1.
        Each octave of half-widths covers the nodes once, if `most` bumps are enough for that.
        """
        widest = (self.x.size + 1) // 2 if self.ring else self.x.size
        octaves = 2 ** np.arange(min(nodes.size, widest).bit_length())[::-1]
        counts = np.minimum(-(-nodes.size // octaves), most)
        octave, count = np.repeat(octaves, counts), np.repeat(counts, counts)
        stratum = np.arange(octave.size) - np.repeat(np.cumsum(counts) - counts, counts)
        where, stretch, kind = rng.random((3, octave.size))
        centres = nodes[((stratum + where) * (nodes.size / count)).astype(int) % nodes.size]
        factors = (kind < PARENT_SHARE) & (octave > 2)
        return np.stack([centres, np.minimum(octave * 2**stretch, widest), factors], axis=1).astype(np.intp)

    def relaxed(
        self, parent: Array, bumps: Array, lower: Population, within: Array | bool = True
    ) -> tuple[Array, float]:
        """The parent plus each bump at its best height, and the fall in energy. Bumps stop at `within`."""
        root = self.root_weights
        psi, factors = parent / root, np.stack([self.envelope, parent]) * within / root
        quartic = np.zeros(0) if self.quartic is None else self.quartic * root**4
        system = self.x, float(self.length * self.ring), self.matrix, quartic
        deflation = lower.vectors * root, lower.energies - self.zero
        fall = relax(psi, bumps, factors, *system, *deflation)
        return psi * root, fall

    def mutate(
        self, search: Search, parent: Array, bumps: Array, lower: Population, within: Array | bool = True
    ) -> tuple[Population, float]:
        """The `relaxed` parent as an individual, at one evaluation for each bump, and the fall in energy."""
        self.counter.require(1)
        bumps = bumps[: int(min(len(bumps), self.counter.remaining - 1))]  # leave one for the child's energy
        child, fall = self.relaxed(parent, bumps, lower, within)
        self.counter.record(len(bumps))
        mutant = self.evaluate(child[None], lower)
        touched = child.size + float(np.minimum(2 * bumps[:, 1], child.size).sum())
        work = touched * (self.row_length + len(lower) + BUMP_NODE_WORK)
        search.work += (work + BUMP_WORK * (len(bumps) + child.size) + MUTATION_WORK) * child.itemsize / 8
        return mutant, fall
