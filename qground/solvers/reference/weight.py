"""A state's squared projection on all levels near an energy, without their eigenvectors.

The filter F = t^2 / ((H - E)^2 + t^2) exceeds 1/2 on just the levels within t of E. The Lanczos method on F,
started from the state, gives the Gauss-Radau rule of the state's spectral measure with a node at 1/2. The
weights above that node sum to a lower bound on the projection, and with the node's own to an upper bound
(the Chebyshev-Markov-Stieltjes inequalities).
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from qground.discretize.hamiltonian import Hamiltonian
from qground.optimize.arrays import Array
from qground.solvers.reference.inverse import BandMatrix

EDGE = 0.5  # the filter's value at a distance t
MAX_STEPS = 100  # these leave the bounds apart by about a fiftieth of the weight near the edge
SETTLED = 1e-7  # a distance between the bounds that the six printed digits do not show


def weight_within(hamiltonian: Hamiltonian, vector: Array, level: float, tolerance: float) -> float:
    """A lower bound on a normalised state's weight on the levels within `tolerance` of `level`."""
    if hamiltonian.factor_rounding(vector) > tolerance:  # no factor can tell which levels those are
        return 0.0
    matrix, shift = BandMatrix(hamiltonian), complex(level, tolerance)
    inverse = matrix.inverse(shift)
    adjoint = matrix.inverse(shift.conjugate()) if hamiltonian.mesh.dtype is complex else None

    def filtered(state: Array) -> Array:
        if adjoint:
            return tolerance * adjoint(tolerance * inverse(state))
        return tolerance * inverse(state).imag

    diagonal: list[float] = []
    beside: list[float] = []
    previous, coupling, pivot, bound = vector, 0.0, 1.0, 0.0
    for _ in range(MAX_STEPS):
        image = filtered(vector) - coupling * previous
        diagonal.append(float(np.vdot(vector, image).real))
        image -= diagonal[-1] * vector
        pivot = (diagonal[-1] - EDGE - coupling**2 / pivot) or SETTLED  # of the Lanczos matrix less EDGE
        beside.append(coupling := float(np.linalg.norm(image)))
        nodes, rule = eigh_tridiagonal([*diagonal, EDGE + coupling**2 / pivot], beside)
        weights, edge = rule[0] ** 2, int(np.abs(nodes - EDGE).argmin())
        bound = max(bound, float(weights[edge + 1 :].sum()))
        if weights[edge] < SETTLED:
            break
        previous, vector = vector, image / coupling
    return bound
