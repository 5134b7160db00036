"""The method `lanczos`: restarted Lanczos iteration, which needs only products with H.

The recurrence b_k v_(k+1) = H v_k - a_k v_k - b_(k-1) v_(k-1) makes H tridiagonal in the Krylov space of u.
The lowest Ritz vector there is the next u. C. Lanczos, J. Res. Natl. Bur. Stand. 45, 255 (1950).
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from qground.discretize.equation import Capability
from qground.optimize.arrays import Array
from qground.solvers.function.problem import VectorProblem
from qground.solvers.function.solver import solver_for
from qground.solvers.solver import register

Krylov = Annotated[int, Field(ge=2, le=1000, description="The products with H between two restarts.")]
BREAKDOWN = 1e-14  # of |H v|: with less left over, the Krylov space holds an eigenvector


def lanczos(problem: VectorProblem, rng: np.random.Generator, krylov: Krylov = 60) -> Iterator[Array]:
    u, previous = problem.vector(lambda x: rng.random(x.size)), np.inf
    basis: Array = np.empty((min(krylov, problem.size), problem.size), problem.dtype)
    while True:
        yield u
        v, diagonal, couplings = u, [], [np.linalg.norm(u)]
        for k in range(len(basis)):
            np.divide(v, couplings[k], out=basis[k])
            v = problem.apply(basis[k])
            diagonal.append(np.vdot(basis[k], v).real)
            v -= diagonal[k] * basis[k]
            if k:
                v -= couplings[k] * basis[k - 1]
            couplings.append(np.linalg.norm(v))
            if couplings[-1] <= BREAKDOWN * abs(diagonal[k]):
                break
        if diagonal[0] >= previous:  # this is the energy of u, and the last restart did not lower it
            return
        ritz = np.linalg.eigh(np.diag(diagonal) + np.diag(couplings[1:-1], -1)).eigenvectors[:, 0]
        u, previous = ritz @ basis[: len(ritz)], diagonal[0]


register(solver_for(lanczos, needs=(Capability.LINEAR,)))
